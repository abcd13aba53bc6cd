// Our pages for each interface and direction, against SPIE's one table a router, at equal memory.
import { formatDuration } from '../../../io/units.js';
import type { Estimate, Section } from '../study.js';
import { figure, shareOfTraces } from '../intervals.js';
import { lineChart, table, unmeasured } from '../parts.js';
import { pageClassOf, seriesRate } from './scenario.js';
import { byCurve, measured, predicted, sweep, type Point, type TraceBench } from './sweep.js';

const TITLE = 'Against SPIE, at equal memory';
const BY_INTERFACE = 'Uniform pages by interface';
/** For each packet that a router forwards. The first is SPIE's own setting, at which the best k is its 3. */
const ROUTER_BITS = [5, 8, 12, 16, 20, 24];
/** SPIE's bound is for one table a query, so the window is kept narrow. */
const SKEW_US = 50_000;

/** np/(1 − p), where each table's rate is p over the degree. There is no bound once p reaches 1. */
function spieBound({ scenario, trueRouters }: Point, degree: number): number | null {
  const spread = seriesRate(scenario) * degree;
  return spread < 1 ? (trueRouters * spread) / (1 - spread) : null;
}

const countText = ({ value, high, events }: Estimate): string =>
  events === 0 ? `under ${figure(high)}` : figure(value);

function compare(spie: Point, ours: Point): string {
  return (
    `At ${spie.x} bits a packet, SPIE's design reaches ${countText(spie.extraReached)} extra routers a trace with ` +
    `${figure(spie.queries.value)} queries. Uniform pages by interface reach ${countText(ours.extraReached)} with ${figure(ours.queries.value)} ` +
    `queries, and keep ${countText(ours.extraRouters)} in the result, which names a wrong origin in ` +
    `${shareOfTraces(ours.wrongOrigin)}.`
  );
}

export async function spieSection(bench: TraceBench): Promise<Section> {
  const points = await sweep(bench, [
    ...ROUTER_BITS.map((x) => ({
      curve: 'SPIE',
      x,
      changes: { skewUs: SKEW_US, uniformBitsPerPacket: x, oneTable: true },
    })),
    ...ROUTER_BITS.map((x) => ({ curve: BY_INTERFACE, x, changes: { skewUs: SKEW_US, uniformBitsPerPacket: x / 2 } })),
  ]);
  if (points.length < 2 * ROUTER_BITS.length) {
    const why = 'Too few packets arrived within their hop limit to compare the two.';
    return unmeasured(TITLE, 'Both designs trace packets between random hosts.', why);
  }
  const [spie, ours] = byCurve(points);
  const { degree } = bench.testbed;
  const boundOf = (point: Point): number => spieBound(point, degree) ?? 0;
  const bounded = spie.filter((point) => boundOf(point) > 0);
  const axis = { label: 'Memory at a router (bits a forwarded packet)' };
  const fewer = (first: Point[], second: Point[], key: 'extraReached' | 'queries'): number =>
    first.filter((point, at) => point[key].high < second[at][key].low).length;
  const rows = points.map((point) => ({
    design: point.curve,
    routerBitsPerPacket: point.x,
    hashes: pageClassOf(point.scenario).hashes,
    traces: point.traces,
    extraReached: point.extraReached,
    bound: point.scenario.oneTable ? spieBound(point, degree) : null,
    extraKept: point.scenario.oneTable ? null : point.extraRouters,
    wrongOrigin: point.scenario.oneTable ? null : point.wrongOrigin,
    queries: point.queries,
  }));
  return {
    title: TITLE,
    method:
      'SPIE (Snoeren and others, 2001) keeps one table a router, with m/n = 5 and k = 3, and asks every neighbour. Here ' +
      'the real recorder and coordinator play that part, with one series that names no interface. We record a packet ' +
      'twice at a router, in and out, so at equal memory our pages get half the bits a packet. They are ' +
      "uniform here, unlike the product's, which spends more on lone series. One table cannot name " +
      'the host behind a router, so routers are compared: those off the true path whose yes the search followed. Every ' +
      `page is full, and the skew is ${formatDuration(SKEW_US)}, so that most queries read one page of a series. SPIE's ` +
      'bound is np/(1 − p) for a path of n routers, where a table has the rate p/degree; the degree here is the most ' +
      `links that a router has to others, ${degree}.`,
    findings: [
      compare(spie[0], ours[0]),
      compare(spie[spie.length - 1], ours[ours.length - 1]),
      `Of ${spie.length} sizes, SPIE's design reaches clearly fewer extra routers at ${fewer(spie, ours, 'extraReached')} ` +
        `and pages by interface at ${fewer(ours, spie, 'extraReached')}. It sends clearly fewer queries at ${fewer(spie, ours, 'queries')} ` +
        `and pages by interface at ${fewer(ours, spie, 'queries')}.`,
      `SPIE's bound exists at ${bounded.length} of them, and measurement is clearly above it at ` +
        `${bounded.filter((point) => point.extraReached.low > boundOf(point)).length}.`,
    ],
    charts: [
      lineChart(
        'spie',
        'Routers wrongly reached, against SPIE at equal memory',
        axis,
        { label: 'Extra routers a trace (mean)', log: true },
        [
          measured('SPIE', spie, (point) => point.extraReached),
          predicted("SPIE's bound", bounded, boundOf, 'SPIE'),
          measured(BY_INTERFACE, ours, (point) => point.extraReached),
          measured(`${BY_INTERFACE}, kept in the result`, ours, (point) => point.extraRouters),
        ],
      ),
      lineChart(
        'spie-queries',
        'Queries sent, against SPIE at equal memory',
        axis,
        { label: 'Queries a trace (mean)', log: true },
        [
          measured('SPIE', spie, (point) => point.queries),
          measured(BY_INTERFACE, ours, (point) => point.queries),
          predicted('One for each router on the path', spie, (point) => point.trueRouters),
        ],
      ),
    ],
    tables: [
      table('spie', 'One table a router against pages for each interface', rows, [
        { key: 'design', label: 'Design' },
        { key: 'routerBitsPerPacket', label: 'Bits a forwarded packet' },
        { key: 'hashes', label: 'k', format: 'count' },
        { key: 'traces', label: 'Traces', format: 'count' },
        { key: 'extraReached', label: 'Extra routers reached' },
        { key: 'bound', label: "SPIE's bound (routers)" },
        { key: 'extraKept', label: 'Extra routers kept' },
        { key: 'wrongOrigin', label: 'With a wrong origin', format: 'percent' },
        { key: 'queries', label: 'Queries a trace' },
      ]),
    ],
  };
}
