// containerlab's topology files (containerlab.dev/manual/topo-def-file). Keys that only concern containers are ignored.
import { MTU_RANGE, nameFrom, parseMac, TopologyBuilder } from './builder.js';
import { NODE_KINDS, type LinkEnd, type Topology, type TopologyNode } from './model.js';
import { suggestion } from './suggest.js';
import { atLine, excerpt, type Value } from './value.js';

const KIND_LABEL = 'bloomtrace.kind';
const OUTSIDE = new Set(['host', 'mgmt-net', 'macvlan']);
const BRIDGE_KINDS = new Set(['bridge', 'ovs-bridge']);
/** Kinds that could be anything. Every other kind is a network operating system. */
const GENERAL_KINDS = new Set(['linux', 'host', 'ext-container', 'generic_vm', 'k8s-kind', 'keysight_ixia-c-one']);
const ROUTING_IMAGE = /frr|bird|quagga|vyos|gobgp|openbgpd|holo|openwrt|router/i;
const HOST_NAME = /^(h\d|pc|host|client|server|srv|victim|attacker)/i;
const ADD_ADDRESS = /^ip (?:-[46] )?a(?:ddr|ddress)? a(?:dd)? ([\da-f.:]+(?:\/\d+)?) dev ([^\s;&]+)/i;

/** A node's own settings, then those of its group, its kind and the defaults: the first to have a key wins. */
function layersOf(lab: Value, body: Value): Value[] {
  const shared = (table: string, key: string, from: (Value | undefined)[]): Value | undefined => {
    const name = from.map((layer) => layer?.get(key)).find(Boolean);
    return name && lab.get(table)?.get(name.text(key));
  };
  const defaults = lab.get('defaults');
  const group = shared('groups', 'group', [body, defaults]);
  return [body, group, shared('kinds', 'kind', [body, group, defaults]), defaults].filter(
    (layer) => layer !== undefined,
  );
}

function setting(layers: Value[], key: string): string | undefined {
  return layers
    .map((layer) => layer.get(key))
    .find(Boolean)
    ?.text(key);
}

const kindOf = (layers: Value[]): string => setting(layers, 'kind')?.toLowerCase() ?? '';

function labelledKind(layers: Value[]): TopologyNode['kind'] | undefined {
  return layers
    .map((layer) => layer.get('labels')?.get(KIND_LABEL))
    .find(Boolean)
    ?.choice(KIND_LABEL, NODE_KINDS);
}

function looksLikeHost(name: string, layers: Value[], links: number): boolean {
  if (!GENERAL_KINDS.has(kindOf(layers)) || ROUTING_IMAGE.test(setting(layers, 'image') ?? '')) return false;
  return links < 2 || HOST_NAME.test(name);
}

/** Returns nothing for an end that lies outside the lab. */
function readEndpoint(builder: TopologyBuilder, endpoint: Value): LinkEnd | undefined {
  const [name, ...rest] = endpoint.isMapping
    ? ['node', 'interface'].map((key) => endpoint.need(key, 'an endpoint').text(key))
    : endpoint
        .text('an endpoint')
        .split(':')
        .map((part) => part.trim());
  if (rest.length === 0) endpoint.fail(`the endpoint ${excerpt(name)} has no interface; write it as NODE:INTERFACE`);
  const node = builder.find(name);
  if (node === undefined) {
    if (OUTSIDE.has(name)) return undefined;
    const known = builder.nodes.map((each) => each.name);
    endpoint.fail(`unknown node ${excerpt(name)}; ${suggestion(name, known, 'nodes')}`);
  }
  const end = atLine(endpoint.line, () => builder.namedEnd(node, rest.join(':')));
  const mac = endpoint.get('mac')?.read('mac', parseMac);
  if (mac) builder.interfaceAt(end).mac = mac;
  return end;
}

/** Returns the nodes that the link joins. */
function readLink(builder: TopologyBuilder, link: Value): number[] {
  const single = link.get('endpoint');
  const endpoints = single ? [single] : link.need('endpoints', 'a link').list('endpoints');
  if (!single && endpoints.length !== 2) link.fail(`a link needs two endpoints, not ${endpoints.length}`);
  const [near, far] = endpoints.map((endpoint, side) => {
    const end = readEndpoint(builder, endpoint);
    for (const key of ['ipv4', 'ipv6']) {
      const address = endpoint.get(key) ?? link.get(key)?.oneOrMore(key).at(side);
      if (end && address && !address.empty) address.read(key, (text) => text === '' || builder.addAddress(end, text));
    }
    return end;
  });
  if (!near || !far || near.node === far.node) return [];
  builder.addLink(near, far, { mtu: link.get('mtu')?.wholeNumber('mtu', ...MTU_RANGE) });
  return [near.node, far.node];
}

/** Most labs give a Linux node its addresses with `exec: [ip address add …]`. */
function readCommands(builder: TopologyBuilder, node: number, body: Value): void {
  for (const { content, line } of body.get('exec')?.oneOrMore('exec') ?? []) {
    const match = typeof content === 'string' ? ADD_ADDRESS.exec(content.trim().replace(/\s+/g, ' ')) : null;
    if (match) atLine(line, () => builder.addAddress(builder.namedEnd(node, match[2]), match[1]));
  }
}

export function readContainerlab(root: Value, defaultName: string): Topology {
  const lab = root.need('topology', 'a containerlab file');
  lab.allowOnly(['nodes', 'links', 'defaults', 'kinds', 'groups'], 'topology');
  const builder = new TopologyBuilder();
  const bodies = [...lab.need('nodes', 'topology').entries('nodes')].map(([name, body]) => {
    atLine(body.line, () => builder.addNode(name));
    body.entries(`node "${name}"`);
    return body;
  });
  const degrees = bodies.map(() => 0);
  for (const link of lab.get('links')?.list('links') ?? []) {
    for (const node of atLine(link.line, () => readLink(builder, link))) degrees[node]++;
  }
  const layers = bodies.map((body) => layersOf(lab, body));
  const isBridge = layers.map((each) => BRIDGE_KINDS.has(kindOf(each)));
  const labelled = layers.map((each, node) => labelledKind(each) ?? (isBridge[node] ? 'switch' : undefined));
  const kinds = builder.nodes.map(
    ({ name }, node) => labelled[node] ?? (looksLikeHost(name, layers[node], degrees[node]) ? 'host' : 'router'),
  );
  const anyRouter = kinds.includes('router');
  builder.nodes.forEach((node, at) => {
    node.kind = anyRouter ? kinds[at] : (labelled[at] ?? 'router');
    node.records = node.kind === 'router' && !isBridge[at];
    readCommands(builder, at, bodies[at]);
    if (node.kind === 'switch') for (const port of node.interfaces) port.addresses = [];
  });
  return atLine(lab.line, () => builder.finish(nameFrom(root.get('name')?.text('name') ?? '') || defaultName));
}
