import { DEFAULT_DIGEST_BYTES } from '../../../digest/key.js';
import type { Incident } from './incident.js';

const namesOf = ({ bundles }: Incident): string[] => Object.values(bundles).sort();

export const handout = (incident: Incident): string => {
  const { forged, wipe } = incident;
  const names = namesOf(incident);
  return `## Goals

- Find where an archive was tampered with, and see what that does to a trace.
- Tell what hashes prove, what a signature adds, and what neither can show.
- Judge other people's evidence, and see what it discloses.

## Background

The host \`victim\` is a shop, which takes each order as one UDP packet. Frame ${forged.frame} of its capture is an order with a
stolen card, and its source address may be forged. Since it came, someone has been at the routers' archive. Several
people have also sent in evidence, and it does not agree. You must say whom to accuse.

A **page** is one Bloom filter: what a router saw on one interface, in one direction, for up to a second. A router's
pages lie end to end in a file, a **segment**. The archive is sealed in three layers:

1. A segment is cut into **chunks** of 2,048 bytes, without regard to where pages begin. Each chunk is hashed, and those
   hashes are hashed in pairs until one is left, the **root**. This is a Merkle tree.
2. The **head** lists the root of every segment, and the hash of the **manifest**, which holds the topology and settings.
3. The network's operator **signs** the head with a private key. Anyone with the public key can check that.

An evidence **bundle** lets someone check one trace without the archive. It holds a **question** (a packet's key, a place
and a time), its maker's **claims** (each router's answer, and the path), the manifest, the head, and the chunks that the answers
rest on. With each chunk comes a **proof**: the few hashes that lead from it to the root.

Keep two things apart: a packet's key is its first bytes, and the operator's key is for signatures. To verify "with no
key" is to leave out \`--key\`.

| File | What it is |
| --- | --- |
| \`topology.yaml\` | The network. Routers are named for trees, and hosts for birds |
| \`victim.pcap\` | Most of the orders that \`victim\` received. You can trust it |
| \`archive/\` | The routers' pages, as they were found |
| \`operator.pub\` | The operator's public key, which you were given in person. You can trust it, and the operator |
| \`bundles/\` | The evidence that was sent in. In answers, write a bundle's name without \`.json\` |

## Steps

Run the commands in this folder. Many will report a failure: that is what you are here to find. You can ignore the
warning that the routers are simulated.

### 1. Audit the archive

\`\`\`sh
bloomtrace verify archive --key operator.pub
\`\`\`

Two things were done. One router's segment was removed. At another router, every bit of exactly one page was cleared,
so that it would say no to everything. A hash shows that a chunk has changed but not where, so \`verify\` names each page
that has bits in the chunk, with the time at which the page began. Sketch how those pages lie across the chunks, and
answer q1 and q2.

### 2. Trace through the damage

Frame ${wipe.frame} is an ordinary order that the wiped page held.

\`\`\`sh
bloomtrace trace archive --capture victim.pcap --packet ${wipe.frame} --log
\`\`\`

A Bloom filter's no is certain, so a wiped page that was believed would deny a true hop. What does its router say about
that interface instead? Look at **Seen by** in the table of hops, and answer q3. Then trace everything, and the order in
question:

\`\`\`sh
bloomtrace trace archive --capture victim.pcap --all --summary
bloomtrace trace archive --capture victim.pcap --packet ${forged.frame} --log
\`\`\`

A router with no record is a **gap**, and the coordinator asks the routers around it. If one of them saw the packet go
towards the gap, the gap is **bridged**. Why does that work for some packets that crossed the router with no segment,
and not for this one? Answer q4. Keep the last output: you will need the frame's time, and its key, which is under
the log.

### 3. Check the bundles with no key

Open \`bundles/${names[0]}.json\` in a text editor, and find the question, and what is claimed under \`claims\` and
\`answers\`. The long lines at the end are the records. \`verify\` takes no claim on trust. It checks these in turn, and
stops at the first that fails:

1. The file's own checksum, which is a hash of the rest of it.
2. The head's signature, if it has one, against the public key that the head itself names.
3. Each chunk that an answer needs: that it is there, and that its proof leads to a root in the head.
4. The claims: each answer against those chunks, and then the path against the answers. None that is needed may be
   left out.

\`\`\`sh
${names.map((name) => `bloomtrace verify bundles/${name}.json`).join('\n')}
\`\`\`

Keep a table with a row for each bundle: whether it passed, why not, and whom it blames. Answer q5.

### 4. Check whose records they are

Run each bundle that passed again, with the operator's key and the log, like this:

\`\`\`sh
bloomtrace verify bundles/${names[0]}.json --key operator.pub --log
\`\`\`

Add the results to your table. Would any of the four checks of step 3 stop a forger who made up every record, and
sealed them afresh? Answer q6.

### 5. Check the question

What is left is true, but its maker chose the question. The frame number is only a label, since every capture numbers
its own frames. For each bundle that is left, compare the packet's key and the time with those from step 2, and read the
lines under its result. Answer q7. Then see whether \`verify\` agrees, by giving it your capture for each of them:

\`\`\`sh
bloomtrace verify bundles/${names[0]}.json --key operator.pub --capture victim.pcap
\`\`\`

It fails if no frame has that key at that time, and says which of the two is wrong.

### 6. See what a bundle discloses

A key is the first ${DEFAULT_DIGEST_BYTES} bytes of a packet, with a few fields set to zero, and two hexadecimal digits for each byte. Here
the IPv4 header takes 20 bytes and the UDP header 8, and the payload is ASCII text: \`3d\` is \`=\`, and \`30\` to \`39\` are the
digits 0 to 9. Answer q8.

Search any bundle for \`secret\`, and for the name of a host that has nothing to do with the case. The secret decides
which bits a packet sets, so whoever has it can look for packets that pass for one another. What should the operator do
before a bundle is made public?

### 7. Decide

Answer q9 and q10. An origin is a host, not a person: what would a judge still want to know?
`;
};

export function stretch({ orders, forged }: Incident): string {
  const [host] = orders.scene.hosts;
  return `Frame a host yourself. These commands make a key, record a network in which \`${host}\` sent every order, and take
evidence from it. Any other host would do.

\`\`\`sh
bloomtrace keygen --out mine --force
bloomtrace replay victim.pcap@${host} --topology topology.yaml --sign mine --out framed --force
bloomtrace trace framed --capture victim.pcap --packet ${forged.frame} --evidence framed.json --force
bloomtrace verify framed.json --key mine.pub
bloomtrace verify framed.json --key operator.pub
\`\`\`

Suppose that you sent the judge \`framed.json\` with \`mine.pub\`, renamed \`operator.pub\`. What protects \`${host}\` then? And
what would, if the operator were the forger? Think of a key for each router, and of which hops have two witnesses.
`;
}
