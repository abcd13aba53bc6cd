// Our own format, from YAML or JSON.
import { InputError } from '../io/errors.js';
import { parseDuration, parseSpeed, SECOND_US } from '../io/units.js';
import { formatAddress, parseAddress } from './address.js';
import { checkName, type LinkSettings, MTU_RANGE, parseMac, TopologyBuilder } from './builder.js';
import { readCapturePlace } from './capture-places.js';
import { readDropRules } from './drop-rules.js';
import {
  NODE_KINDS,
  OFFLOADS,
  REWRITES,
  SERVICES,
  TUNNEL_KINDS,
  type LinkEnd,
  type Nat,
  type Offload,
  type PortForward,
  type Topology,
  type TopologyNode,
  type Tunnel,
} from './model.js';
import { suggestion } from './suggest.js';
import { atLine, excerpt, type Value } from './value.js';

const MAX_DELAY_US = 3600 * SECOND_US;
const COST_RANGE = [1e-6, 2 ** 32];
const LOOPBACK = /^lo(opback)?\d*$/i;
const SWITCH_HAS_NO_ADDRESS = 'a switch has no addresses; give them to a host or a router that is linked to it';

interface Endpoint {
  node: number;
  /** Absent where the file leaves the choice to us. */
  name?: string;
}

export function readNative(root: Value, defaultName: string): Topology {
  root.allowOnly(['name', 'nodes', 'links', 'tunnels', 'captures'], 'the topology');
  const builder = new TopologyBuilder();
  const nodes = root.get('nodes');
  const bodies = nodes && !nodes.isList ? [...nodes.entries('nodes')] : [];
  for (const [name, body] of bodies) atLine(body.line, () => readNode(builder, name, body));
  if (nodes?.isList)
    for (const item of nodes.list('nodes')) item.read('a name in a list of nodes', (name) => builder.addNode(name));
  readLinks(builder, root.need('links', 'the topology').list('links'));
  // These come last, since they may name interfaces and routers that only the links bring in.
  bodies.forEach(([, body], node) => {
    const nat = body.get('nat');
    if (nat) builder.nodes[node].nat = readNat(builder, node, nat);
    readOffload(builder, node, body);
  });
  for (const tunnel of root.get('tunnels')?.list('tunnels') ?? []) builder.tunnels.push(readTunnel(builder, tunnel));
  const topology = atLine(root.line, () => builder.finish(root.get('name')?.read('name', checkName) ?? defaultName));
  const captures = root
    .get('captures')
    ?.list('captures')
    .map((item) => readCapturePlace(topology, item));
  return captures ? { ...topology, captures } : topology;
}

function readNode(builder: TopologyBuilder, name: string, body: Value): void {
  body.allowOnly(
    ['kind', 'interfaces', 'prefixes', 'records', 'clockOffset', 'nat', 'rewrite', 'ttl', 'offload', 'answers', 'drop'],
    `node "${name}"`,
  );
  const index = builder.addNode(name, body.get('kind')?.choice('kind', NODE_KINDS));
  const node = builder.nodes[index];
  const records = body.get('records');
  if (node.kind === 'switch' && records?.flag('records'))
    records.fail(`a ${node.kind} cannot record; make it a router`);
  node.records = records?.flag('records') ?? node.records;
  node.clockOffsetUs = body.get('clockOffset')?.read('clockOffset', parseDuration) || 0;
  for (const prefix of body.get('prefixes')?.oneOrMore('prefixes') ?? []) {
    if (node.kind === 'switch') prefix.fail(SWITCH_HAS_NO_ADDRESS);
    prefix.read('a prefix', (text) => builder.addPrefix(index, text));
  }
  readRewrites(node, body);
  readAnswers(node, body.get('answers'));
  readDropRules(node, body.get('drop'));
  const taken = new Set<number>();
  for (const [interfaceName, details] of body.get('interfaces')?.entries('interfaces') ?? []) {
    details.allowOnly(['alias', 'mac', 'index', 'clockOffset', 'addresses', 'offload'], `interface "${interfaceName}"`);
    const end = atLine(details.line, () => builder.namedEnd(index, interfaceName));
    const alias = details.get('alias')?.read('alias', checkName);
    if (alias) builder.interfaceAt(end).alias = alias;
    const mac = details.get('mac')?.read('mac', parseMac);
    if (mac) builder.interfaceAt(end).mac = mac;
    const clockOffsetUs = details.get('clockOffset')?.read('clockOffset', parseDuration);
    if (clockOffsetUs !== undefined) builder.interfaceAt(end).clockOffsetUs = clockOffsetUs;
    const systemIndex = details.get('index')?.wholeNumber('index', 0, 2 ** 32 - 1);
    if (systemIndex !== undefined) {
      if (taken.has(systemIndex)) details.fail(`two interfaces of "${name}" have index ${systemIndex}; change one`);
      taken.add(systemIndex);
      builder.interfaceAt(end).index = systemIndex;
    }
    for (const address of details.get('addresses')?.oneOrMore('addresses') ?? []) {
      if (node.kind === 'switch') address.fail(SWITCH_HAS_NO_ADDRESS);
      address.read('an address', (text) => builder.addAddress(end, text));
    }
  }
}

/** In the order of `choices`, so that the order in the file makes no other network. Nothing for an empty list. */
function readChoices<Choice extends string>(
  list: Value,
  what: string,
  choices: readonly Choice[],
): Choice[] | undefined {
  const chosen = list.oneOrMore(what).map((item) => item.choice(what, choices));
  return chosen.length > 0 ? choices.filter((choice) => chosen.includes(choice)) : undefined;
}

function readRewrites(node: TopologyNode, body: Value): void {
  const [rewrite, ttl] = [body.get('rewrite'), body.get('ttl')];
  if (node.kind !== 'router') (rewrite ?? ttl)?.fail(`a ${node.kind} cannot rewrite packets; make it a router`);
  for (const item of rewrite?.oneOrMore('rewrite') ?? []) {
    if (/^ttl$/i.test(item.text('rewrite')))
      item.fail('the TTL has a key of its own; write "ttl: 64" or "ttl: keep" beside "rewrite"');
  }
  const fields = rewrite && readChoices(rewrite, 'rewrite', REWRITES);
  if (fields) node.rewrite = fields;
  if (ttl) node.ttl = ttl.read('ttl', parseTtl);
}

function readAnswers(node: TopologyNode, list: Value | undefined): void {
  if (node.kind === 'switch') list?.fail('a switch answers nothing; give "answers" to a host or a router');
  const services = list && readChoices(list, 'answers', SERVICES);
  if (services) node.answers = services;
}

function parseTtl(text: string): number | 'keep' {
  if (text.toLowerCase() === 'keep') return 'keep';
  if (Number.isInteger(Number(text)) && Number(text) >= 1 && Number(text) <= 255) return Number(text);
  throw new InputError(`ttl must be "keep" or a whole number from 1 to 255, not ${excerpt(text)}`);
}

/** The node's list is for every interface that has none of its own. */
function readOffload(builder: TopologyBuilder, node: number, body: Value): void {
  const { kind, interfaces } = builder.nodes[node];
  const read = (list: Value | undefined): Offload[] | undefined => {
    if (kind === 'switch') list?.fail('a switch has no offload; give it to a host or a router');
    return list && readChoices(list, 'offload', OFFLOADS);
  };
  const usual = read(body.get('offload'));
  for (const port of interfaces) {
    const own = body.get('interfaces')?.get(port.name)?.get('offload');
    const offload = own ? read(own) : usual;
    if (offload) port.offload = [...offload];
  }
}

function readLinks(builder: TopologyBuilder, links: Value[]): void {
  const declared = new Set(builder.nodes.map((node) => node.name));
  const pairs = links.map((link) => {
    if (link.isText) link.fail('a link must be a pair such as [r1, r2], or a mapping with "endpoints"');
    if (link.isMapping) link.allowOnly(['endpoints', 'speed', 'delay', 'mtu', 'cost', 'loss'], 'a link');
    const pair = pairOf(link.isList ? link : link.need('endpoints', 'a link'), 'endpoints');
    return pair.map((endpoint) => atLine(endpoint.line, () => readEndpoint(builder, endpoint, declared)));
  });
  // An interface that a later link names must not be handed to an earlier one.
  const reserved = builder.nodes.map(() => new Set<string>());
  for (const { node, name } of pairs.flat()) if (name !== undefined) reserved[node].add(name);
  const spare = builder.nodes.map(({ interfaces }, node) =>
    interfaces.filter(({ name }) => !reserved[node].has(name) && !LOOPBACK.test(name)).reverse(),
  );
  const endOf = ({ node, name = spare[node].pop()?.name }: Endpoint): LinkEnd =>
    name === undefined ? builder.newEnd(node, reserved[node]) : builder.namedEnd(node, name);
  pairs.forEach(([near, far], at) => {
    atLine(links[at].line, () => builder.addLink(endOf(near), endOf(far), readSettings(links[at])));
  });
}

function pairOf(value: Value, what: string): Value[] {
  const pair = value.list(what);
  return pair.length === 2 ? pair : value.fail(`${what} must name two nodes, as in [r1, r2], not ${pair.length}`);
}

function readEndpoint(builder: TopologyBuilder, endpoint: Value, declared: Set<string>): Endpoint {
  if (endpoint.isMapping) endpoint.allowOnly(['node', 'interface'], 'an endpoint ("r1:eth0" takes no space)');
  const [nodeName, name] = endpoint.isMapping
    ? [endpoint.need('node', 'an endpoint').text('node'), endpoint.get('interface')?.text('interface')]
    : splitEndpoint(endpoint.text('an endpoint'), declared);
  return { node: builder.find(nodeName) ?? builder.addNode(nodeName), name };
}

/** Names may hold colons, so the longest declared node wins; failing that, the first colon divides. */
function splitEndpoint(text: string, declared: Set<string>): [node: string, name?: string] {
  if (declared.has(text) || !text.includes(':')) return [text];
  const first = text.indexOf(':');
  let colon = text.lastIndexOf(':');
  while (colon > first && !declared.has(text.slice(0, colon).trim())) colon = text.lastIndexOf(':', colon - 1);
  return [text.slice(0, colon).trim(), text.slice(colon + 1).trim()];
}

function readSettings(link: Value): LinkSettings {
  return {
    bitsPerSecond: link.get('speed')?.read('speed', parseSpeed),
    delayUs: link.get('delay')?.read('delay', parseDelay),
    mtu: link.get('mtu')?.wholeNumber('mtu', ...MTU_RANGE),
    cost: link.get('cost')?.read('cost', parseCost),
    loss: link.get('loss')?.read('loss', parseLoss),
  };
}

function parseDelay(text: string): number {
  const delayUs = parseDuration(text, 'ms');
  if (delayUs >= 0 && delayUs <= MAX_DELAY_US) return Math.abs(delayUs);
  throw new InputError(`delay must be from 0 to 1h, not "${text}"`);
}

/** A bare 1 is refused, since it may mean 1% or all. */
function parseLoss(text: string): number {
  const [, number, percent] = /^((?:\d+\.?\d*|\.\d+)(?:e-\d+)?)\s*(%?)$/i.exec(text) ?? [];
  const loss = Number(number) / (percent ? 100 : 1);
  if (percent ? loss <= 1 : loss < 1) return loss;
  throw new InputError(`loss must be from 0% to 100%, written as in 5% or 0.05, not ${excerpt(text)}`);
}

function parseCost(text: string): number {
  const [least, most] = COST_RANGE;
  if (Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InputError(`cost must be a number from ${least} to ${most}, not "${text}"`);
}

function readNat(builder: TopologyBuilder, node: number, nat: Value): Nat {
  const { kind, interfaces, name } = builder.nodes[node];
  if (kind !== 'router') nat.fail(`a ${kind} cannot do NAT; make it a router`);
  nat.allowOnly(['outside', 'forward'], 'nat');
  const known = interfaces.map((each) => each.name);
  const outside = nat.need('outside', 'nat').read('outside', (text) => {
    if (known.includes(text)) return known.indexOf(text);
    throw new InputError(`unknown interface "${text}" on ${name}; ${suggestion(text, known, 'interfaces')}`);
  });
  const forwards = new Map<number, PortForward>();
  for (const rule of nat.get('forward')?.oneOrMore('forward') ?? []) {
    rule.allowOnly(['port', 'to'], 'a forward');
    const port = rule.need('port', 'a forward').wholeNumber('port', 1, 65535);
    if (forwards.has(port)) rule.fail(`port ${port} is forwarded twice; keep one`);
    forwards.set(
      port,
      rule.need('to', 'a forward').read('to', (text) => parseForward(port, text)),
    );
  }
  return { outside, forwards: [...forwards.values()] };
}

function parseForward(port: number, to: string): PortForward {
  const match = /^\[(.*)\](?::(\d+))?$/.exec(to) ?? /^([^:]*):(\d+)$/.exec(to);
  const toPort = Number(match?.[2] ?? port);
  if (toPort < 1 || toPort > 65535) throw new InputError(`the port in "${to}" must be from 1 to 65535`);
  return { port, address: formatAddress(parseAddress(match?.[1] ?? to)), toPort };
}

function readTunnel(builder: TopologyBuilder, tunnel: Value): Tunnel {
  tunnel.allowOnly(['kind', 'between'], 'a tunnel');
  const kind = tunnel.need('kind', 'a tunnel').choice('kind', TUNNEL_KINDS);
  const [near, far] = pairOf(tunnel.need('between', 'a tunnel'), 'between').map((end) => {
    const name = end.text('a router');
    const node = builder.find(name);
    if (node !== undefined && builder.nodes[node].kind === 'router') return node;
    const routers = builder.nodes.filter((each) => each.kind === 'router').map((each) => each.name);
    return end.fail(`a tunnel joins routers, and "${name}" is not one; ${suggestion(name, routers, 'routers')}`);
  });
  if (near === far) tunnel.fail('this tunnel joins a router to itself; name two different routers');
  return { kind, between: [near, far] };
}
