export const GUIDE = `Students learn how a trace undoes a transform, what a wrong clock looks like and how to measure it, and how to keep what
the records prove apart from what the tool guesses. They should have done \`spoofer\` first.

Each network has 11 routers. One long path crosses a gap of three routers, then an inner NAT whose clock is wrong by
two to ten minutes, then an outer NAT. A fourth router without records may or may not touch the gap. Everything after q2
needs the clock, so help a student who is stuck there for long.

### Solving it

1. The first probe's \`Transform:\` line gives the port that its sender chose. \`--port\` with that number finds the one
   frame that kept it (q1).
2. The second probe's trace undoes the outer NAT, whose inside address for it is the inner NAT's (q2). The inner NAT says
   no, so nobody learns the key that the routers behind it saw.
3. Guess \`--clock-offset\` for the inner NAT at 4min, -4min, 8min and -8min. One of them brings a note with the exact
   offset (q3). The other routers agree with the victim's time, so it is not the victim's clock.
4. Add the offset to the time at which the packet reached that NAT (q4).
5. The corrected trace gives the origin (q5). Its first \`Transform:\` line begins with the address and port (q6, q7).
6. The hop that nobody saw is a costly link, and the packet went round by the gap's third router. Take that link's delay
   from the sum of the other two (q8).
7. The third probe came from a host of the gap, or of a router without records that touches it. The candidates are
   those hosts and routers, so q9 earns one point.
8. A link that either end saw is proved, with both its ends, and so is a recording router's no. Nothing else inside the
   gap is (q10).
9. A no from the gap's middle router rules out its own hosts. Those of the first router remain, since the costly link of
   q8 goes round it (q11).

### Usual mistakes

- Giving the note's "later than expected" in q3, which is counted from the guess, or losing the sign.
- Subtracting the offset in q4. The table's times are true, and the router's log is not.
- Taking the outer NAT's transform in q6 and q7, or the host's own address: this one is forged from another's subnet.
- Naming routers in q9. Ruling out in q11 every host whose usual route crosses the router that said no.
- Accepting the whole printed path in q10, or the route worked out in q8. Rejecting the forgery is common too: the tool
  names no origin, but the owner of the address is behind a router that said no.
- Using \`--skew 10min\`. It is a fair way to q5 and beyond, but does not print the error.
`;
