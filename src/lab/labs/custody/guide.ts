export const GUIDE = `Students learn that hashes show only that records agree with themselves, that a signature says whose they are if the
key came by a trusted way, and that true evidence may answer the wrong question. They should have done "Find the
spoofer", and know what a hash and a public key are for.

A forged order enters at a router with four hosts, and that router's segment is then removed, so the archive cannot
tell which of the four sent it. One bundle was made before that, and can. The names of the bundles are drawn for each
student, and all have the same size.

| Bundle | With no key | With the operator's | Question |
| --- | --- | --- | --- |
| Claims edited | Does not match its checksum | Fails | q5 (a) |
| Claims edited, checksum mended | An answer is not what its records show | Fails | q5 (b) |
| A page that said yes left out | A chunk is left out | Fails | q5 (c) |
| A page that said yes wiped | A chunk is not the one that was sealed | Fails | q5 (d) |
| New records, the operator's signature pasted on | Its signature is not valid | Fails | q5 (e) |
| New records, signed by the forger | OK | Signed by another key | q6 |
| New records, unsigned | OK | Not signed | q6 |
| A true order from the address's owner | OK | OK, with another packet's key | q7 (a) |
| A copy of the order, from a third host | OK | OK, seconds later | q7 (b) |
| Made from the damaged archive | OK | OK, and ends in a gap | q7 (c) |
| Sound | OK | OK | q9 |

### Solving it

1. \`verify archive\` names two damaged chunks, with the pages of each. The one page in both lists, by series and time,
   was wiped (q1, q2).
2. In the first trace, one hop between routers is seen by one end only. That end is the other witness: \`out\` if it is the
   sender, and \`in\` if it is the receiver (q3).
3. The forged order's path ends in a gap, and the routers around the gap say no. The hosts that \`links\` joins to that
   router are left (q4).
4. Verify each bundle, with no key and with the operator's, and match the results with the table above (q5, q6).
5. Four pass. Compare the key from \`--log\` and the time with those of the student's own trace (q7, q9).
   \`verify --capture victim.pcap\` makes the same comparison.
6. The last 12 bytes of the other packet's key are \`card=\` and seven digits (q8).
7. The sound bundle's origin is the host to accuse (q10).

### Usual mistakes

- Naming the first page of the first chunk in q1, or the segment's time in q2. The wiped page's neighbours are whole,
  but can no longer be proved to be, so the trace has no record for them either.
- Giving the wiped page's interface or direction again in q3.
- Adding the hosts of the routers beyond the gap in q4. Those routers said no, and a no is certain.
- Taking "signed" for "signed by the operator" in q6. \`verify\` says "the unchecked key" for a reason.
- Believing the frame number, addresses and ports in q7. They are the same in every bundle.
- Decoding the forged order's key in q8.
- Accusing the host that most bundles blame, the owner of the source address, or the origin that a failed bundle's
  records show. The last may be about another packet.

### For discussion

A wiped page cannot turn a yes into a no, but whoever can write to an archive can always turn it into a gap: evidence
should be taken early, and kept elsewhere. A bundle discloses the topology, the digests' secret and the start of a
payload, so an operator should begin a new archive before one is made public. A signature says who recorded, and not
that they were honest. Even with a key for each router, the hop from a host has only one witness.
`;
