import type { Incident } from './incident.js';

export const handout = ({ first, second, honestFrame }: Incident): string => `## Goals

- Say why a correct trace of a reflected flood blames an innocent server.
- Follow a reply back to its request, and tell a forged request from an honest one.
- Work out what amplification saves an attacker.
- Single out a forger on a switched LAN, and say what a MAC address does not prove.

## Background

A server that is asked something over UDP sends its answer to the request's source address, and cannot check it. So an
attacker need not send the victim anything. It asks servers in the victim's name, and they do the flooding. The attacker
is the **forger**, and each server a **reflector**.

Suppose that the host \`dodo\` wants to flood \`victim\`, and that \`moa\` is a DNS server:

\`\`\`text
request   dodo > r1 > r2 > moa       60 bytes    source: victim's address, which is forged
reply     moa > r2 > r3 > victim    900 bytes    source: moa's address, which is true
\`\`\`

These are two packets, with different digests. The victim holds only the reply, and the trace of that ends, rightly, at
\`moa\`. The request is in the filters of \`r1\` and \`r2\`, but a filter answers only for a packet that you can show it.

One router saw both: \`r2\` sent the request to the server, and took the reply from it. If it records with \`--replies\`, it
keeps a **link** from the reply to the request. A trace can then go on from \`moa\` to \`dodo\`.

| File | What it is |
| --- | --- |
| \`topology.yaml\` | The network. Routers are named for trees, and hosts for birds. Two LANs have a switch |
| \`victim.pcap\` | The first 128 bytes of each packet that the host \`victim\` received. The flood lasted from 09:00:02 to 09:00:08 UTC |
| \`plain/\` | The routers' records, made without \`--replies\` |
| \`linked/\` | Their records of the same traffic, made with \`--replies\` |
| \`switches.log\` | Where the switches saw each MAC address |
| \`seized.pcap\` | The forged requests that one host sent, from a capture that was later found on it |

## Steps

Run the commands in this folder.

### 1. Ask the obvious question

\`\`\`sh
bloomtrace trace plain --capture victim.pcap --all
\`\`\`

Every packet is traced, and the column Forged is all zeros: each host used its own address. The trace is right that these
hosts sent the packets. But the capture also holds replies that \`victim\` asked for, and nothing here tells those from the
flood, so a listed host may have had no part in it. Answer q1.

Then think what the forgers would do once those hosts were blocked, and what it would cost them.

### 2. Find the request behind a reply

Trace one packet in both archives:

\`\`\`sh
bloomtrace trace plain --capture victim.pcap --packet ${first.frame}
bloomtrace trace linked --capture victim.pcap --packet ${first.frame}
\`\`\`

The second trace has two paths: the reply's, and the request's. Find the host where one ends and the other begins, and
see whose address the request bore. Answer q2 and q3. Could any router of q3 have helped with \`plain\` alone?

### 3. Set the honest replies apart

The victim went on using DNS during the flood. Here is an answer that it was waiting for:

\`\`\`sh
bloomtrace trace linked --capture victim.pcap --packet ${honestFrame}
\`\`\`

This request bore the victim's address too. It is **honest** because its path begins at \`victim\`. Now count them all:

\`\`\`sh
bloomtrace trace linked --capture victim.pcap --all --html reflection.html --force
\`\`\`

The tables of forgers and of reflectors count only the replies to forged requests, while the table of step 1 counted
every reply. A server can be a reflector and also one that the victim needs. Answer q4 and q5. To see the flood on the
network, open \`reflection.html\` in a browser.

### 4. Weigh the amplification

Reflection hides the forger, and it also saves it work. In the example, 60 bytes brought 900 down on the victim: an
**amplification** of 900 ÷ 60 = 15. With 2 Mbit/s of requests, \`dodo\` would cause 30 Mbit/s of replies. The factor
depends on what a server is asked, and the forgers asked each a different question. Answer q6.

### 5. Go onto the LAN

A host with a link of its own is known by the router's interface, which no sender can choose. On a switched LAN, many
hosts reach the router through one interface. So the router also keeps the source MAC address of each frame, and the
trace names the host that \`topology.yaml\` gives that \`mac\`. A switch is on no path.

Open \`topology.yaml\`, and look up the link of each forger in the summary. Answer q7 and q8.

### 6. Doubt the MAC address

The sender writes a frame's source MAC address, just as it writes the source IP address. So the router's record proves
which LAN a request came from, and which MAC address it bore. It does not prove whose machine sent it.

A host cannot choose the switch port that its cable is in. A switch notes the port on which it last saw each source MAC
address, and \`switches.log\` has a row for every change. If \`dodo\`, on \`port1\`, borrowed the MAC address of its neighbour
on \`port2\`, you would read:

\`\`\`text
09:00:00.250  switch1  02:00:00:00:00:0b  learnt  port2    the neighbour sends a frame
09:00:03.100  switch1  02:00:00:00:00:0b  moved   port1    dodo sends one in its name
09:00:05.700  switch1  02:00:00:00:00:0b  moved   port2    the neighbour sends again
\`\`\`

From 09:00:03.100 until 09:00:05.700, every frame with that MAC address came from \`port1\`. A move at some other time says
nothing about those frames. Nobody moved a cable in your network. Check each forger of the summary against the log, and
answer q9. Then trace this packet, and answer q10:

\`\`\`sh
bloomtrace trace linked --capture victim.pcap --packet ${second.frame}
\`\`\`

Even a port names only a machine. It does not say who was in control of it.

### 7. Follow the requests forward

The victim sees only the requests that were answered. \`seized.pcap\` has all those that the host of q2 forged. With
\`--forward\`, a trace starts at the sender and asks each router where the packet went next. A router that saw it come in,
and never saw it leave, dropped it. Put that host's name in place of \`HOST\`:

\`\`\`text
bloomtrace trace linked --capture seized.pcap --all --forward --from HOST
\`\`\`

Answer q11. That filter shields one server. Where would a filter on source addresses have stopped all of this host's
forged requests, whatever server they were for?
`;

export const STRETCH = `Stage a reflection of your own on the built-in network \`servers\`, with the host \`h1\` as the forger:

\`\`\`sh
bloomtrace generate reflection --packets 60 --out asked.pcap --force
bloomtrace replay asked.pcap@h1 --topology servers --replies --out mine --delivered got.pcapng --force
bloomtrace trace mine --capture got.pcapng --destination 192.0.2.0/24
\`\`\`

Which server amplifies most, and which not at all? Why might a forger still use that one? Then think of a forger that
is on the same LAN as its reflector. Which router sees the request, and what can a trace say?
`;
