import type { Claim } from './claims.js';
import type { Probe, Probes } from './traffic.js';

const traceOf = ({ port }: Probe): string => `bloomtrace trace archive --capture victim.pcap --port ${port}`;

export const handout = ({ translated, hidden, entering }: Probes, claims: Claim[]): string => `## Goals

- Follow a packet back through address translation, to the host, address and port that it began with.
- Recognise a wrong clock, measure its error, and correct it.
- Say what a trace proves, and what it only guesses, where routers keep no records.

## Background

A trace asks each router about a **key**, the packet's first bytes, at a given time. Each of these can go wrong.

- **The key changes.** A NAT gives outgoing packets its own address, so that many hosts can share one. It keeps the
  source port, unless another inside host has that port already. This is a **transform**. The NAT notes how to undo it,
  and answers "upstream of me, ask for this other key".
- **The time is wrong.** A router files packets by its own clock, and looks within half a second of the time in the query.
  If its clock is further off than that, it looks in the wrong place, and says no in good faith.
- **Nobody answers.** A router that keeps no records is a **gap**. The coordinator asks the routers around it. If one of
  them saw the packet go in, the gap is **bridged**.

The filters here are large, so you can leave false positives out of account.

| File | What it is |
| --- | --- |
| \`topology.yaml\` | The network. Routers are named for trees, and hosts for birds |
| \`victim.pcap\` | What the host \`victim\` received. Someone probed its ports ${translated.port}, ${hidden.port} and ${entering.port} |
| \`archive/\` | The routers' records of several hours |

## Steps

Run the commands in this folder.

### 1. Survey

\`\`\`sh
bloomtrace inspect topology.yaml
bloomtrace trace archive --capture victim.pcap --all --html all.html --force
\`\`\`

Many packets are only \`partial\`; you will see why. Draw the routers on paper, from \`all.html\` or from the \`links\` of
\`topology.yaml\`. In that file, find the routers with \`nat\` and those with \`records: false\`, and mark them. The interface
that \`outside\` names has the address that a NAT puts on packets.

### 2. Undo a transform

\`\`\`sh
${traceOf(translated)} --log
\`\`\`

One router is asked twice. Compare keys A and B: counting from 0, bytes 12 to 15 are the source address and bytes 20 and
21 the source port, at two hexadecimal digits a byte. Check them against the \`Transform:\` line. Which key does the NAT
have on its \`in\`, and which on its \`out\`? Answer q1.

### 3. Meet a contradiction

\`\`\`sh
${traceOf(hidden)} --log
\`\`\`

The victim saw the same source address as before, but this trace stops short. Answer q2, and find whose address that is.

Now read why no origin is named. Two routers disagree about one link, and a filter's no is never a false one. The
coordinator asked further routers in case they had seen the packet. If it came through that router, why could they only
say no?

### 4. Find the clock's error

One router's clock is wrong, by less than ten minutes. When a router denies a packet that its neighbour saw, \`trace\`
searches two minutes each way, and says so if it finds the packet. Here it found nothing. Look up \`--clock-offset\`:

\`\`\`sh
bloomtrace trace --help
\`\`\`

Put in the router that you suspect and a guess, such as \`90s\` or \`-3min\`:

\`\`\`text
${traceOf(hidden)} --log --clock-offset ROUTER=GUESS
\`\`\`

The search moves with your guess. Plan the fewest guesses that are sure to bring the packet within its reach, and read
the last lines of each result. They will say that *a* clock is wrong: what in the log tells you that it is not the
victim's? Then trace with the exact offset, and keep it for all that follows. Answer q3 to q7.

With the routers' own captures, you could mend this for good: give the router that \`clockOffset\` in the topology, and
record again. Editing \`topology.yaml\` now does nothing, since the archive has its own copy.

### 5. Cross the gap

In the corrected trace, read the column "Seen by". The coordinator knows where the packet went into the gap and where
it came out. Between them it prints the way with the fewest links, for it knows nothing of routing. Answer q8.

Now trace the third probe, with your offset:

\`\`\`text
${traceOf(entering)} --log --clock-offset ROUTER=OFFSET
\`\`\`

This gap is not bridged, so the trace names no origin. It lists **candidates**: the nodes that may have sent the packet.
Mark on your drawing each router that said no to the last key, and see why the candidates are just these. Answer q9.

### 6. Write the report

A colleague's draft makes these claims. Keep those that follow from the routers' answers, with the clock corrected, and
from which links there are. Costs are not evidence, since routes can change. A claim may be true and still not proved.

${claims.map(({ letter, text }) => `- (${letter}) ${text}`).join('\n')}

Answer q10.

### 7. Narrow it down

The operator asks what one more recording router would have been worth. No command will tell you: use your drawing, with
all its links. Answer q11.
`;

export const stretch = ({ hidden }: Probes, router: string, host: string): string =>
  `A wider window gets past a wrong clock too:

\`\`\`sh
${traceOf(hidden)} --skew 10min
\`\`\`

Why is that not the default? Think of a busy router, with a page of filters for every second, and of a NAT that gives
one port to different hosts in turn.

Then put another clock wrong yourself:

\`\`\`sh
bloomtrace generate single --topology topology.yaml --source ${host} --out mine.pcap --force
bloomtrace replay mine.pcap --topology topology.yaml --out mine --clock-error ${router}=40s --delivered got.pcapng --force
bloomtrace trace mine --capture got.pcapng --packet 1
\`\`\`

Add \`clockOffset: 40s\` to ${router} in \`topology.yaml\`, and run the last two commands again. Take it out, and give the
error to the victim's router instead. Could you now tell that router's clock from the victim's?
`;
