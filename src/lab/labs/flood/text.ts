import { PAGE_SHAPE } from './attack.js';

const traceFlood = (port: number): string =>
  `bloomtrace trace archive --capture victim.pcap --protocol udp --port ${port}`;

export const handout = (port: number, frame: number): string => `## Goals

- Count and rank the hosts behind a flood whose source addresses are all made up.
- Predict how often the filters will accuse an innocent host.
- Tell a weak attacker from a false branch by proof, where no threshold can.
- Say what it does not prove when a host goes unaccused.

## Background

In a distributed flood, several hosts send at once, and each forges a new source address for every packet. Tracing all
the packets gives a tree with the victim at its root. Its leaves are the **origins**: the hosts behind the interfaces
where packets are said to have entered.

The routers' Bloom filters have only ${PAGE_SHAPE.bits} bits here, and the hosts' honest traffic fills them too. So a trace often
grows a **false branch**: besides the link that the packet came by, a router names another. If a router is behind that
link, it can deny it. If a host is, nobody can, and the host is listed as an origin.

Three facts carry you through this lab:

- A filter may say yes wrongly, but never no. Every router was recording, so a packet's true path is always among its
  paths.
- Filters err independently, and each packet is a new throw of the dice.
- No two packets of this flood are alike, so each has one sender. Each host's packets all take the same route.

| File | What it is |
| --- | --- |
| \`topology.yaml\` | The network. Routers are named for trees, and hosts for birds |
| \`victim.pcap\` | All that the host \`victim\` received in one second. The flood is what came to UDP port ${port} |
| \`archive/\` | The routers' filters |

## Steps

Run the commands in this folder.

### 1. Count

\`\`\`sh
${traceFlood(port)} --html flood.html --force
\`\`\`

The summary opens with "Forgers and heavy senders", and ends with capture filters and firewall rules. Pass over both: that
first table counts only some of each host's packets, so its figures and its order will not answer the questions.

You need the **two tables of hosts** that follow it. Under Packets, they count every packet that names a host. The one
with the column "As the only origin" has the origins that the tool **supports**. The one headed "Not supported" has those
that false positives could explain. The next table counts the packets that show each path. Open \`flood.html\` in a
browser to see the tree on the network. Some unsupported hosts are named at least as often as a supported one. By
step 4 you should be able to say why the tool is right to part them as it does.

Do the Packets of the two tables of hosts add up to the number of packets? Answer q1.

### 2. Look at one false branch

\`\`\`sh
bloomtrace trace archive --capture victim.pcap --packet ${frame} --log
\`\`\`

This packet has two paths. Find the router where they meet, and in the log the \`in\` that began each. In the table of
hops, mark those that the paths share and those that they do not. A hop's chance is how often its filters would show
that hop for a packet that never took it.

The chance beside a whole path is that of *at least one* of its hops being shown in that way. It is large for both
paths, since they share the link to \`victim\`, whose filter holds the whole flood. For a branch to appear out of nothing,
one false hop is not enough. Answer q2.

### 3. Predict a false count

Save every trace in a file, and open it in a text editor:

\`\`\`text
${traceFlood(port)} --log > traces.txt
\`\`\`

Each trace begins with \`Frame\`. Its \`Origin:\` line names its origin, or says \`one of\` and lists them.
To visit every trace that names a host, search for the name with \` >\` after it, as in \`dodo >\`.

An innocent host is named when a flood packet crosses its router, and the router's \`in\` filter for that host says yes.
So its count depends on two things, and guilt is neither: how full its own traffic has made that filter, and how much of
the flood goes past. Answer q3, then compare with the summary. A count whose mean is c commonly strays by √c.

Look up the first hop of the host with the highest count, too. Does a low chance mark an attacker? What fills that filter?

### 4. Find proof

One attacker sent so little that its count is like that of a false branch. Counts and chances can make you suspect it,
but the first of the three facts can convict it. Think what a trace must look like to leave no doubt about the sender,
and which column of the summary counts such traces. Do not take the tool's word: find one in \`traces.txt\` for the
weakest host that it supports, and look for one for the busiest host that it does not. Answer q4 to q6.

### 5. Prune the tree

Now that you know the attackers, go back to the traces that left doubt. Show one with \`--packet\` and its frame number,
as in step 2. Answer q7 and q8.

Last, draw the real tree: one path for each attacker, and nothing else. Compare it with \`flood.html\`, and answer q9.

### 6. Doubt the summary

A supported origin is proved to have sent something. Is a host that is not supported proved to have sent nothing? Think
of an attacker who is weaker still, and of what must happen to every one of its packets. Answer q10.
`;

export const STRETCH = `Stage a flood of your own on this network. Its sources are not forged, so you can tell every false origin:

\`\`\`sh
bloomtrace generate ddos --topology topology.yaml --sources 5 --packets 400 --out mine.pcap --force
bloomtrace replay mine.pcap --topology topology.yaml --out mine --bits ${PAGE_SHAPE.bits} --hashes ${PAGE_SHAPE.hashes} --force
bloomtrace trace mine --capture mine.pcap --all
\`\`\`

The filters are as small as before, yet no innocent host is named. Why not? Make honest traffic with
\`generate background --topology topology.yaml\`, and give \`replay\` both captures. Then double \`--bits\` until the innocent
hosts are gone. By what factor does each doubling cut their counts, and why? Would a longer flood help or harm a weak
attacker who hopes to hide?
`;

export const GUIDE = `Students learn that false positives add up over many packets, that a count or a chance is not guilt, and that a filter's
certain no gives proof where a threshold cannot. They should have done \`spoofer\` first.

Each network has 9 routers and 16 hosts besides the victim, with filters of ${PAGE_SHAPE.bits} bits. Three or four attackers are
strong. One more sends ten packets or fewer, and at least one innocent host is named as often as it is.

### Solving it

1. Each packet has one true origin, so the false ones are the sum of Packets in both tables of hosts, less the packets
   (q1).
2. A false branch needs all its own hops to be false, so multiply the chances of the hops off the supposed path (q2).
3. The host of q3 is on the victim's router, which every packet crosses. Multiply its hop's chance by the packets (q3).
4. The true origin is never missing, so a packet with one origin convicts it. The summary counts them under "As the only
   origin". Every attacker has such a packet, and an innocent host cannot, so the supported origins are q4.
5. Their order by Packets in that table is the true order (q5). The summary gives these two away, so they earn a point each. The unsupported hosts
   whose counts are at or above the last attacker's are q6.
6. Each frame of q7 names just one attacker. In two of them at least, the first path listed is the false one.
7. Of the traces that name the weakest attacker, count those that name no other attacker (q8).
8. A trace with one path shows an attacker's true path. The routers on none of those paths are q9.
9. "As the only origin" adds up to the packets with one origin. Raise the share of the others to the power of the packets
   sent (q10).

### Usual mistakes

- Adding up only the supported origins in q1.
- Taking counts or the ranking from "Forgers and heavy senders", which leaves out the packets that have several origins.
- Reading a supported origin's Packets as what it sent. False branches lead to attackers too.
- Giving the whole path's chance in q2, or 1 − ∏(1 − p). That is for any hop being false; a branch needs all to be.
- Believing the path with the lower chance in q7. A strong attacker fills its own filter, so its hop looks the less sure.
- Counting only the packets that name the weak attacker alone in q8, or all that name it.
- Using q1's count in q10. A packet with three origins counts twice there, and once here.
- Concluding that a host which is not supported is proved innocent. Here it is innocent, but q10 shows how one that sent
  very little could hide behind false branches. That is worth a few minutes in class.
`;
