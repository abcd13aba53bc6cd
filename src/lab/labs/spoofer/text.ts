import { PAGE_SHAPE } from './incident.js';

export const handout = (port: number): string => `## Goals

- Trace a packet whose source address is a lie.
- Follow a query log through a network by hand, as the coordinator does.
- Spot a false positive, and say how sure each hop is.

## Background

A sender can write any source address into a packet, and routers forward it all the same. To find the real sender, the
**origin**, we ask the routers what they saw.

A router cannot keep every packet. It takes the packet's first bytes, its **key**, and notes them in a Bloom filter: a
row of bits, of which each key sets a few. To look a key up, it tests those bits. If one is clear, the answer is **no**,
and that is certain. If all are set, the answer is **yes**, but other packets may have set them: a **false positive**.
The fuller the filter, the likelier that is. In this lab a filter has only ${PAGE_SHAPE.bits} bits, so that you will meet some.

Each router has a filter for every interface and direction: \`eth2 in\` holds what arrived on \`eth2\`, and \`eth2 out\` what
left by it. The **coordinator** works backwards from the victim:

1. It sends a **query** with the key to the victim's router.
2. For each \`in\` of the answer, it looks up who is at the other end of that link. A host is an origin. A router gets the
   next query.
3. Each link that the packet crossed is a **hop**. A router confirms one if it saw the packet go \`out\` on that link.

| File | What it is |
| --- | --- |
| \`topology.yaml\` | The network. Routers are named for trees, and hosts for birds |
| \`victim.pcap\` | Some of what the host \`victim\` received. Wireshark opens it, but you do not need that |
| \`archive/\` | The routers' filters |
| \`torn-log.txt\` | All that is left of another trace |

## Steps

Run the commands in this folder.

### 1. Label the network

\`\`\`sh
bloomtrace inspect topology.yaml
\`\`\`

Open \`topology.yaml\` in a text editor. Each line under \`links\` joins two interfaces, written \`node:interface\`, and gives
the time that a packet takes to cross (1000us is 1ms). Print the picture of the network from \`handout.html\`, or copy it onto
paper. Write the interface names at the ends of each link, and the delay in the middle.
You can ignore \`speed\` and \`cost\`.

### 2. Trace the packet

Someone tried to open a connection to TCP port ${port} of \`victim\`.

\`\`\`sh
bloomtrace trace archive --capture victim.pcap --protocol tcp --port ${port} --log
\`\`\`

Answer q1 and q2.

### 3. Follow the log

The first table has a row for each query. Here is one from another network:

\`\`\`text
Query  To  Key  Elapsed  Answer (chance of a false yes)
1.2    r7  A    5.3 ms   yes: eth0 out (0.04), eth3 in (0.11)
\`\`\`

This is step 2 of trace 1, and it went to \`r7\`. **Elapsed** is the sum of the delays from \`r7\` to the victim, so \`r7\`
knows how far back to look. It saw the packet come in on \`eth3\` and leave by \`eth0\`. Its \`eth3 in\` filter is so full that
it would say yes to 11 % of the packets that it never saw. Small chances are written like \`2.0e-3\`, which is 0.002.

Take your own log row by row, with a finger on your drawing. Find the link behind each \`in\`, then the row of the router
at its far end, and check that Elapsed grew by that link's delay. That row need not be the next, since the coordinator
follows all branches at once. One \`in\` leads to a router that says no. An \`out\` can be false too, but the coordinator
never follows one, so it costs no query. Answer q3 and q4.

### 4. Weigh the hops

The second table has a row for each hop. Filters err independently, so the chance that two are both wrong is the product
of their chances. Check one hop that was seen by both ends against the log. Hosts keep no filters, so the first and last
hops have one witness each: how do they compare with the rest?

Answer q5. Then work it out again with the chances that the table gives for the same hops, to see what second
witnesses are worth.

To check your drawing, write this page and open it in a browser:

\`\`\`sh
bloomtrace trace archive --capture victim.pcap --protocol tcp --port ${port} --html trace.html --force
\`\`\`

### 5. Be the coordinator

A second forged packet reached \`victim\`, and it is not in your capture. A colleague traced it, but only \`torn-log.txt\`
is left, without the routers' names or the conclusion. No command will help. Start at the victim's router, and use the
interfaces and the elapsed times to tell who answered each query.

The key under the table begins with the packet's IPv4 header, in hexadecimal. Counting from 0, bytes 12 to 15 are the
source address and bytes 16 to 19 the destination: \`c0000207\` would be 192.0.2.7. Answer q6 to q9.
`;

export const STRETCH = `Trace everything that the victim captured:

\`\`\`sh
bloomtrace trace archive --capture victim.pcap --all
\`\`\`

The summary leads with the forger, and may fold hosts that did nothing odd into one line of ordinary senders. Each packet
had one sender, yet the counts under Origin, with that line, may add up to more than the packets, and some hosts may be
listed as not supported. Look for packets whose origin is \`one of\` several, and go on to later frames if these have none:

\`\`\`sh
bloomtrace trace archive --capture victim.pcap --packet 1-20 --log
\`\`\`

Which kind of false yes can no neighbour refute? If an operator could enlarge only a few filters, which should they be?
`;

export const GUIDE = `Students learn that a source address proves nothing, how a trace moves from router to router, and why a hop with two
witnesses is surer than a hop with one. They need to know what an IP address, a router and hexadecimal are.

Each network has 12 routers with filters of ${PAGE_SHAPE.bits} bits. Both forged packets cross at least four routers, and each trace
has a false \`in\` that the neighbour refutes. The first has a false \`out\` as well. The second packet is in no capture, so
q6 to q9 are done by hand. At least three of its routers are off the first packet's path.

### Solving it

1. The handout's \`trace --log\` prints the owner of the address, who would get the reply (q1), and the path (q2).
2. Strike from the log each \`out\` and \`in\` that the table of hops uses. The yeses that remain are false (q3).
3. The time in transit is Elapsed at the origin's router, plus the delay of the origin's own link (q4).
4. With one witness a hop, the chance is 1 − ∏(1 − p) over the true \`in\` of each router but the origin's (q5).
5. In \`torn-log.txt\`, bytes 12 to 15 of the key are the source (q6). The first row is the victim's router. Each \`in\`
   leads, by \`links\`, to the row whose Elapsed is greater by that link's delay; no two rows have the same (q7).
6. The routers that said yes, in reverse, follow the one host that an \`in\` leads to (q8).
7. For each hop between routers, multiply the sender's \`out\` by the receiver's \`in\`, and take the largest (q9).

### Usual mistakes

- Naming the router that said no in q3, though a no is never wrong, or missing the false \`out\`.
- Taking the last row's Elapsed in q4: it lacks the host's link, and the last row may be the false branch.
- Multiplying the chances in q5, which gives the chance that all are wrong.
- Reading \`eth2 in\` as the neighbour's \`eth2\`. The two ends of a link have their own names.
- Multiplying the two chances of one row in q9. They belong to different links.
- Reading a hop's chance as the chance that the accused is innocent. It is how often those filters would say yes to a
  packet that they never saw, which is worth a few minutes in class.
`;
