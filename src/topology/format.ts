// A topology as our own YAML.
import { printable } from '../io/terminal.js';
import { LINK_DEFAULTS } from './builder.js';
import type { Link, LinkEnd, Topology, TopologyNode } from './model.js';

const SPEED_UNITS = Object.entries({ T: 1e12, G: 1e9, M: 1e6, k: 1e3 });
const TIME_UNITS = Object.entries({ s: 1e6, ms: 1e3, us: 1 });

/** In the largest unit that divides it, so that nothing is rounded. */
function exactly(amount: number, units: [string, number][]): string | number {
  const unit = units.find(([, size]) => amount % size === 0);
  return unit ? `${amount / unit[1]}${unit[0]}` : amount;
}

/** A plain fraction where a percentage would be read back as another number. */
function percentage(share: number): string | number {
  const percent = Number((share * 100).toFixed(6));
  return percent / 100 === share ? `${percent}%` : share;
}

const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

function nodeFields(
  node: TopologyNode,
  oneLine: (value: unknown) => unknown,
  scalar: (text: string) => unknown,
  isToldByLinks: boolean,
): object {
  const { kind, nat, clockOffsetUs } = node;
  const interfaces = node.interfaces.map(({ name, alias, mac, index, clockOffsetUs: ownUs, addresses, offload }) => {
    const clockOffset = ownUs === undefined ? undefined : exactly(ownUs, TIME_UNITS);
    const plain = addresses.map((each) => each.replace(each.includes(':') ? /\/128$/ : /\/32$/, ''));
    return [
      scalar(name),
      oneLine({
        alias: alias && scalar(alias),
        mac: mac && scalar(mac),
        index,
        clockOffset,
        addresses: unlessEmpty(plain),
        offload,
      }),
    ] as const;
  });
  const forward = nat?.forwards.map(({ port, address, toPort }) => ({
    port,
    to: `${address.includes(':') ? `[${address}]` : address}:${toPort}`,
  }));
  return {
    kind,
    records: node.records === (kind === 'router') ? undefined : node.records,
    clockOffset: clockOffsetUs === 0 ? undefined : exactly(clockOffsetUs, TIME_UNITS),
    prefixes: node.prefixes.length > 0 ? oneLine(node.prefixes) : undefined,
    nat: nat && oneLine({ outside: scalar(node.interfaces[nat.outside].name), forward: unlessEmpty(forward ?? []) }),
    rewrite: node.rewrite && oneLine(node.rewrite),
    ttl: node.ttl,
    answers: node.answers && oneLine(node.answers),
    drop: node.drop?.map(({ afterUs, ...rule }) =>
      oneLine({ ...rule, after: afterUs && exactly(afterUs, TIME_UNITS) }),
    ),
    interfaces: interfaces.length > 0 && !isToldByLinks ? new Map(interfaces) : undefined,
  };
}

function linkFields(link: Link, endpoint: (end: LinkEnd) => unknown, isBrief: boolean): object {
  const fields = {
    endpoints: link.ends.map(endpoint),
    speed:
      isBrief && link.bitsPerSecond === LINK_DEFAULTS.bitsPerSecond
        ? undefined
        : exactly(link.bitsPerSecond, SPEED_UNITS),
    delay: isBrief && link.delayUs === LINK_DEFAULTS.delayUs ? undefined : exactly(link.delayUs, TIME_UNITS),
    mtu: link.mtu,
    loss: link.loss && percentage(link.loss),
    cost: link.cost === LINK_DEFAULTS.cost ? undefined : link.cost,
  };
  return Object.values(fields).filter((value) => value !== undefined).length > 1 ? fields : fields.endpoints;
}

interface FormatOptions {
  /** For comments at the top. */
  remarks?: readonly string[];
  /** Leaves out speeds and delays that are the default. */
  isBrief?: boolean;
}

/** Reading the result gives an equal topology, provided that it has a host, as every loaded one does. */
export async function formatTopology(
  { name, nodes, links, tunnels, captures }: Topology,
  { remarks = [], isBrief = false }: FormatOptions = {},
): Promise<string> {
  const { Document, Scalar } = await import('yaml');
  const document = new Document();
  const oneLine = (value: unknown): unknown => document.createNode(value, { flow: true, aliasDuplicateObjects: false });
  const scalar = (text: string): unknown =>
    Object.assign(new Scalar(text), /^\w[\w./-]*$/.test(text) ? {} : { type: 'QUOTE_DOUBLE' });
  const names = new Set(nodes.map((node) => node.name));
  const endpoint = (end: LinkEnd): unknown => {
    const [node, port] = [nodes[end.node].name, nodes[end.node].interfaces[end.interface].name];
    const joined = `${node}:${port}`;
    return joined.split(':').length > 2 || names.has(joined)
      ? { node: scalar(node), interface: scalar(port) }
      : scalar(joined);
  };
  const linked = nodes.map((): number[] => []);
  for (const end of links.flatMap(({ ends }) => ends)) linked[end.node].push(end.interface);
  const bodyOf = (node: TopologyNode, at: number): unknown => {
    const isToldByLinks =
      node.kind === 'switch' &&
      node.interfaces.every((each, place) => linked[at][place] === place && Object.keys(each).length === 2);
    const fields = nodeFields(node, oneLine, scalar, isToldByLinks);
    return node.kind !== 'router' && (isToldByLinks || node.interfaces.length <= 1) ? oneLine(fields) : fields;
  };
  document.contents = document.createNode(
    {
      name: scalar(name),
      nodes: new Map(nodes.map((node, at) => [scalar(node.name), bodyOf(node, at)])),
      links: links.map((link) => oneLine(linkFields(link, endpoint, isBrief))),
      tunnels: unlessEmpty(
        tunnels.map(({ kind, between }) => oneLine({ kind, between: between.map((node) => scalar(nodes[node].name)) })),
      ),
      captures: captures?.map(({ file, part, at, direction, for: others, across, mirror }) =>
        oneLine({
          file: scalar(file),
          part,
          at:
            at &&
            (at.interface === undefined
              ? scalar(nodes[at.node].name)
              : endpoint({ node: at.node, interface: at.interface })),
          direction,
          for: others?.map(endpoint),
          across: across?.map((pair) => pair.map(endpoint)),
          mirror,
        }),
      ),
    },
    { aliasDuplicateObjects: false },
  );
  document.commentBefore = remarks.map((each) => ` ${printable(each)}`).join('\n') || null;
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
