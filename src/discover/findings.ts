// From a survey to what it shows of the network. Discovery writes this down, and a given topology is held to it.
import { Boxes } from './boxes.js';
import { checkNames, ignoreCollectorsDirections } from './check-names.js';
import { setClocks, type Clocks } from './clocks.js';
import { distinct } from './groups.js';
import { Link, linksOf } from './links.js';
import { matchesOf, packetsIn } from './matches.js';
import { portsOf, type Port } from './owners.js';
import { passagesOf, type Form } from './passages.js';
import { disownMerged, splitTaps } from './split.js';
import { Stations } from './stations.js';
import type { Survey } from './survey.js';
import type { Tap } from './taps.js';

export interface Findings {
  taps: Tap[];
  links: Link[];
  stations: Stations;
  boxes: Boxes;
  ports: Port[];
  clocks: Clocks;
  /** Of the packets that were looked for in every capture. */
  forms: Form[];
  /** The taps that hold only what others do, as a merged file beside its parts. */
  copies: Tap[];
  /** Where the names were overruled. */
  warnings: string[];
}

/** A part of a merged file adds nothing to a link that has a capture of its own, unless one node captured them all. */
function copiesAmong(links: readonly Link[]): Set<Tap> {
  const isMerged = ({ isSplit, hint, isDirected }: Tap): boolean => isSplit && !hint.owner && !isDirected;
  return new Set(links.flatMap(({ taps }) => (taps.every(isMerged) ? [] : taps.filter(isMerged))));
}

/** `hasTopology` if the files' names were read against one. */
export function findingsOf(survey: Survey, hasTopology: boolean): Findings {
  const { sample } = survey;
  ignoreCollectorsDirections(survey.taps);
  const all = splitTaps(survey);
  if (!hasTopology) disownMerged(all, sample);
  const matches = matchesOf(packetsIn(sample));
  const warnings = checkNames(all, matches, hasTopology);
  const clocks = setClocks(all, sample, matches);

  const taps = all.filter(({ files }) => !files[0].isReference);
  const packets = packetsIn(sample, new Set(taps));
  const joined = linksOf(taps, packets.exact, matchesOf(packets));
  const copies = copiesAmong(joined);
  const links = joined.map((link) => new Link(link.taps.filter((tap) => !copies.has(tap))));
  const { passages, forms } = passagesOf(packets, links);
  const stations = new Stations(links, forms, passages);
  const boxes = new Boxes(stations, passages, distinct(taps.map(({ files }) => files)).length === 1);
  const ports = portsOf(links, stations, boxes, forms);
  return {
    taps,
    links,
    stations,
    boxes,
    ports,
    clocks,
    forms: forms.filter(({ digest }) => !sample.late.has(digest)),
    copies: [...copies],
    warnings,
  };
}
