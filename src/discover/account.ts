// Tells the user what each file was taken for, and what was done about the clocks.
import { basename } from 'node:path';
import { isStep, type Clock } from '../capture/clock.js';
import { counted, formatDuration, SECOND_US } from '../io/units.js';
import type { LinkEnd } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { CaptureFile } from './files.js';
import type { Findings } from './findings.js';
import { best, distinct, grouped, Joined, sumOf } from './groups.js';
import type { TapUses } from './tap-uses.js';
import type { Tap } from './taps.js';
import { someOf } from './words.js';

/** More would scroll the result off the screen. */
const MOST_LINES = 12;
/** Just under a trace's default skew of 500 ms, past which it would have begun to miss packets. */
const WRONG_CLOCK_US = 400_000;

const namesOf = (files: readonly CaptureFile[]): string => someOf(files.map(({ path }) => basename(path)));
const packetsOf = (taps: readonly Tap[]): number => sumOf(taps, ({ lanes }) => sumOf(lanes, ({ packets }) => packets));

function linkWords(map: NetworkMap, { node, interface: at }: LinkEnd): string {
  const [name, others] = [map.nameOf(node), map.neighboursOf(node, at)];
  if (others.length === 1) return `the link between ${name} and ${map.nameOf(others[0].node)}`;
  return others.length === 0 ? `a link of ${name}` : `the LAN of ${name} and ${counted(others.length, 'other node')}`;
}

/** Nothing for a router's capture that is just what its name, or the topology's list, says. */
function wordsFor(map: NetworkMap, findings: Findings, uses: TapUses, taps: readonly Tap[]): string | undefined {
  const [{ bytes, hint }] = taps[0].files;
  const owner = taps.map((tap) => uses.get(tap)?.at).find(Boolean);
  if (bytes === 0) return 'empty, and so a quiet port';
  if (owner) {
    const { name, kind } = map.topology.nodes[owner.node];
    if (kind === 'router' && name === hint.owner?.node) return undefined;
    const end = taps.length === 1 && owner.interface !== undefined && { node: owner.node, interface: owner.interface };
    return `taken on the ${kind} ${name}${end && kind === 'router' ? `, on ${linkWords(map, end)}` : ''}`;
  }
  if (
    taps.every((tap) => findings.copies.includes(tap) || packetsOf([tap]) === 0) &&
    taps.some((tap) => findings.copies.includes(tap))
  )
    return 'a merged copy of other files, and not needed';
  const [links, used] = [
    findings.links.filter((link) => link.taps.some((tap) => taps.includes(tap))),
    taps.some((tap) => uses.get(tap)?.for.length),
  ];
  const ends = links.flatMap((link) => {
    const users = link.taps.flatMap((tap) => [uses.get(tap)?.for ?? [], uses.get(tap)?.at ?? []].flat());
    return users.flatMap(({ node, interface: at }) => (at === undefined ? [] : { node, interface: at })).slice(0, 1);
  });
  if (ends.length === 0)
    return packetsOf(taps) === 0 ? 'no packets between nodes, so left out' : 'on no link of the network, so left out';
  return `${ends.length > 1 ? counted(ends.length, 'link') : linkWords(map, ends[0])}${used ? '' : ', which another file covers'}`;
}

/** The files outside the largest set that packets or nodes tie together. */
function apartOf({ links, stations, boxes, taps }: Findings): CaptureFile[] {
  const joined = new Joined<unknown>();
  for (const link of links) for (const tap of link.taps) joined.join(link, tap.files);
  for (const { into, outOf } of boxes.ways) joined.join(into.link, outOf.link);
  for (const station of stations.all)
    if (boxes.of(station).name !== undefined) joined.join(boxes.of(station), station.link);
  const linked = new Set(links.flatMap((link) => link.taps));
  const sets = [
    ...grouped(
      taps.filter((tap) => linked.has(tap) && packetsOf([tap]) > 0),
      ({ files }) => joined.rootOf(files),
    ).values(),
  ];
  const [main] = best(sets, (set) => set.length + packetsOf(set) / (1 + packetsOf(taps)));
  return distinct(sets.flatMap((set) => (set === main ? [] : set.flatMap(({ files }) => files))));
}

/** A few lines. */
export function accountOf(map: NetworkMap, findings: Findings, uses: TapUses, isGiven: boolean): string[] {
  const captures = [...grouped(findings.taps, ({ files }) => files)].map(([files, taps]) => ({
    files,
    words: wordsFor(map, findings, uses, taps),
  }));
  const lines = [...grouped(captures, ({ words, files }) => words ?? !!files[0].isListed).values()].map((some) => {
    const [{ words }] = some;
    const files = some.flatMap((each) => each.files);
    const routers = distinct(files.flatMap(({ hint }) => hint.owner?.node ?? []));
    return words
      ? `${namesOf(files)}: ${words}.`
      : `${counted(files.length, 'file')}: taken on ${someOf(routers, 8)}, as ${files[0].isListed ? 'the topology says' : 'named'}.`;
  });
  if (lines.length > MOST_LINES)
    lines.splice(
      MOST_LINES - 1,
      Infinity,
      `And ${lines.length - MOST_LINES + 1} more, which "bloomtrace discover" lists.`,
    );
  const apart = isGiven ? [] : apartOf(findings);
  return apart.length > 0 ? [...lines, `${namesOf(apart)}: no packet in common with the other files.`] : lines;
}

function changeIn(clock: Clock): string {
  const changes = clock
    .slice(1)
    .map((reading, at) => ({ byUs: reading[1] - clock[at][1], isStep: isStep(clock[at], reading) }));
  const [step] = best(
    changes.filter((each) => each.isStep),
    ({ byUs }) => Math.abs(byUs),
  );
  const byUs = step?.byUs ?? clock[clock.length - 1][1] - clock[0][1];
  return `${step ? 'was stepped' : 'drifted'} ${byUs > 0 ? 'forward' : 'back'} by ${formatDuration(Math.round(Math.abs(byUs) / 1e5) * 1e5)}`;
}

/** A discovered topology has the steady offsets in it, so only a given one needs a word on those. */
export function clockWarnings(map: NetworkMap, { taps, clocks }: Findings, uses: TapUses, isGiven: boolean): string[] {
  const owned = grouped(taps, (tap) => uses.get(tap)?.at?.node);
  const warnings = [...grouped(taps, ({ files }) => files)].flatMap(([files, [tap]]) => {
    const [clock = [], at] = [clocks.corrections.get(files), uses.get(tap)?.at];
    const owner = at ? map.nameOf(at.node) : basename(files[0].path);
    if (clock.length > 1)
      return { owner, text: `the clock of ${owner} ${changeIn(clock)} while it captured, which has been allowed for` };
    const aheadUs = clock.at(0)?.[1] ?? 0;
    if (Math.abs(aheadUs) <= WRONG_CLOCK_US || (at && !isGiven)) return [];
    const isWhole = owned
      .get(at?.node)
      ?.every(
        (each) =>
          each.lanes.length === 0 ||
          Math.abs((clocks.corrections.get(each.files)?.[0][1] ?? 0) - aheadUs) < WRONG_CLOCK_US,
      );
    const name =
      at?.interface === undefined || isWhole
        ? owner
        : `${owner}:${map.topology.nodes[at.node].interfaces[at.interface].name}`;
    const cure = at ? `; give it "clockOffset: ${files[0].clock[0][1] / SECOND_US}s" in the topology to say so` : '';
    const text = `the clock of ${name} is ${formatDuration(Math.abs(aheadUs))} ${aheadUs > 0 ? 'ahead of' : 'behind'} the others${clocks.isTied ? ', or theirs are wrong' : ''}, which has been allowed for${cure}`;
    return { owner: name, text };
  });
  return [...grouped(warnings, ({ owner }) => owner).values()].map(([{ text }]) => text).slice(0, MOST_LINES);
}
