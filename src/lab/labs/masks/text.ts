interface Figures {
  /** The hosts that sent `first.pcap` and `second.pcap`. */
  original: string;
  clone: string;
  snapBytes: number;
}

export function handout({ original, clone, snapBytes }: Figures): string {
  const replay = `bloomtrace replay first.pcap@${original} second.pcap@${clone} --topology topology.yaml --out archive --force`;
  return `## Goals

- See which bytes of a packet routers change, and why a trace must ignore them.
- Work out a packet's key by hand.
- Measure what is lost when the key is too short, and when it is too long.

## Background

To trace a packet, we ask each router whether it saw it. But the packet that reached the victim is not quite the one that
was sent. Every router takes 1 from the time to live (TTL). Some mark a priority in the type of service (TOS). Some lower
the maximum segment size (MSS) that a new TCP connection offers. Each change alters a checksum too.

So routers remember a packet by its **key**: its first **X** bytes, with those fields and the checksums **masked**, or set
to zero. X is 40 unless you choose another, from 20 to 128. A packet shorter than X is used whole. Two different packets
with the same key are **twins**. No router can tell twins apart, so a trace of one shows the origins of both.

This is the layout of the TCP packet that you will study. An offset counts bytes from 0, and in a field of several bytes
the most significant comes first.

| Offset | IPv4 field | Offset | TCP field |
| --- | --- | --- | --- |
| 0 | Version, header length | 20–21 | Source port |
| 1 | TOS | 22–23 | Destination port |
| 2–3 | Total length | 24–27 | Sequence number |
| 4–5 | Identification | 28–31 | Acknowledgment number |
| 6–7 | Flags, fragment offset | 32–33 | Header length, flags |
| 8 | TTL | 34–35 | Window |
| 9 | Protocol | 36–37 | Checksum |
| 10–11 | Header checksum | 38–39 | Urgent pointer |
| 12–15 | Source address | 40–43 | MSS option: \`02 04\`, then the value |
| 16–19 | Destination address | 44 on | Data |

| File | What it is |
| --- | --- |
| \`topology.yaml\` | The network. Routers are named for trees, and hosts for birds |
| \`first.pcap\`, \`second.pcap\` | What the hosts \`${original}\` and \`${clone}\` sent to \`victim\` |
| \`copies.pcap\` | Ten versions of one packet of \`first.pcap\` |
| \`copies.txt\` | The same ten in hexadecimal, so that you do not need Wireshark |
| \`short.pcap\` | \`first.pcap\` as a monitor saved it, with at most ${snapBytes} bytes of each packet |

## Steps

Run the commands in this folder.

### 1. Compare a packet at two points

Open \`copies.txt\`. Frame 1 is the packet as it left \`${original}\`. Frame 2 is the same packet on a link further along. Mark
each byte that differs, and find its field in the table. Answer q1 and q2.

### 2. See the key

Send both hosts' packets through the simulated network, whose routers record them in \`archive\`. Then trace both frames.

\`\`\`sh
${replay}
bloomtrace trace archive --capture copies.pcap --packet 1,2 --log
\`\`\`

Compare the two lines that begin \`Key A\` with each other, and with the dump. Which bytes became zero? Where does the key
stop? To see the masked fields shaded, write this page and open it in a browser:

\`\`\`sh
bloomtrace trace archive --capture copies.pcap --packet 2 --html trace.html --force
\`\`\`

Answer q3.

### 3. Predict, then test

Frames 3 to 10 were never sent. Each is frame 1 with one field altered and the checksums put right. Find the field, and
predict whether the routers will take the frame for frame 1. Then test each prediction, with its number in place of 3:

\`\`\`sh
bloomtrace trace archive --capture copies.pcap --packet 3
\`\`\`

A frame that is traced has the key of frame 1, and one that is \`Not seen\` has another. Answer q4. Then work out from
the offsets what other values of X would do, and answer q5 and q6.

### 4. Count twins

The machine at \`${clone}\` is a clone of the one at \`${original}\`. It uses the same address and runs the same programs, so many
of their packets are nearly alike. Trace all that \`${original}\` sent:

\`\`\`sh
bloomtrace trace archive --capture first.pcap --all --summary
\`\`\`

A packet with two origins counts under each, so the clone's Packets in the table of origins are those that have a twin.
Its column Forged says that the clone may be a forger, since the address belongs to \`${original}\`. Answer q7.

### 5. Choose X

X is fixed when the routers record. To try another, replay with \`--digest-bytes\`, and trace again:

\`\`\`sh
${replay} --digest-bytes 20
bloomtrace trace archive --capture first.pcap --all --summary
\`\`\`

Do this for X = 20, 24, 28, 32, 64, 96 and 128, and sketch the number of twins against X. Which field of the TCP header,
or of UDP's (ports at 20–23, data from 28), might explain each fall? Why does the count never reach zero? Answer q8 and
q9. You need not try every X: halve the range each time.

### 6. Pay for it

A trace needs the whole key, and monitors often save only the start of each packet. Replay with the X that you found in
q9, and then run this:

\`\`\`sh
bloomtrace trace archive --capture short.pcap --all --summary
\`\`\`

Which packets are \`untraceable\`, and why are the others not? Answer q10.
`;
}

export const STRETCH = `Time can part twins that no key can. Replay with X = 128 and \`--page 10ms\`, so that each filter covers only 10 ms. Then
trace \`first.pcap\` with \`--skew 100ms\`, \`30ms\` and \`10ms\`, which is how far from a packet's time a router looks. What
happens to the twins? What does that demand of the routers' clocks?

An attacker who can see a host's packets might send twins of them on purpose. Which bytes are then free for the attack?
Would the trace still name the attacker? Last, a NAT changes a packet's source address and port. Why is masking those
too a poor cure?
`;
