// Records with the join and without it. The plain version has none, and leaves every packet to the matcher.
import { expect } from 'vitest';
import { Archive } from '../../src/archive/archive.js';
import { record, trace } from '../../src/index.js';
import { withoutKernel } from '../../src/kernel/kernel.js';
import { Pairing } from '../../src/transform/pairing.js';

/** Also counts the packets that the matcher had to take. A spy would keep every call. */
async function recordCounting(options) {
  const { add } = Pairing.prototype;
  let matched = 0;
  Pairing.prototype.add = function (packet, seen, isJoined) {
    if (!isJoined) matched++;
    add.call(this, packet, seen, isJoined);
  };
  try {
    const { insertions, transforms, replies } = await record({ ...options, seed: 1, jobs: 1 });
    return { matched, counts: { insertions, transforms, replies } };
  } finally {
    Pairing.prototype.add = add;
  }
}

function accountsOf(folder) {
  const archive = Archive.open(folder);
  return archive.head.profiles.map((profile) => {
    const tallies = {};
    for (const { kind, startUs, count } of archive.recordsOf(profile.router).stretch(0, Infinity).tallies)
      tallies[`${kind} ${startUs}`] = (tallies[`${kind} ${startUs}`] ?? 0) + count;
    return { ...profile, tallies };
  });
}

const verdictOf = ({ packet, status, origins, candidates, paths, fate, transforms, request }) => ({
  ...{ packet, status, origins, candidates, paths, fate },
  transforms: transforms.map(({ kind }) => kind),
  request: request?.origins,
});

/** `questions` are options for `trace`. Returns the verdicts on each, and the share of packets that the join took. */
export async function expectSameAsPlain(path, inputs, questions) {
  const [joined, plain] = [path('joined'), path('plain')];
  const quick = await recordCounting({ ...inputs, out: joined });
  const slow = await withoutKernel(() => recordCounting({ ...inputs, out: plain }));
  expect.soft(accountsOf(joined)).toEqual(accountsOf(plain));
  expect.soft(quick.counts).toEqual(slow.counts);
  const verdicts = [];
  for (const question of questions) {
    const verdictsIn = async (archive) => (await trace({ ...question, archive })).traces.map(verdictOf);
    const [found, wanted] = [await verdictsIn(joined), await verdictsIn(plain)];
    const differing = [...wanted.keys()].filter((at) => JSON.stringify(found[at]) !== JSON.stringify(wanted[at]));
    const firstOf = (all) => differing.slice(0, 3).map((at) => all[at]);
    expect.soft(firstOf(found), `${differing.length} of ${wanted.length} differ`).toEqual(firstOf(wanted));
    verdicts.push(found);
  }
  return { verdicts, joinedShare: 1 - quick.matched / slow.matched };
}
