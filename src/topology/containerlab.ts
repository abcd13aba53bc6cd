// containerlab's topology files (containerlab.dev/manual/topo-def-file). Keys that only concern containers are ignored.
import { addressFindings, unreadWarning } from './address-commands.js';
import { checkName, MTU_RANGE, nameFrom, parseMac, TopologyBuilder } from './builder.js';
import { linuxNameOf } from './interface-aliases.js';
import { MAX_DEPTH } from './limits.js';
import { NODE_KINDS, type LinkEnd, type Topology, type TopologyNode } from './model.js';
import { suggestion } from './suggest.js';
import { atLine, excerpt, type Value, type Warn } from './value.js';

const KIND_LABEL = 'bloomtrace.kind';
const OUTSIDE = new Set(['host', 'mgmt-net', 'macvlan']);
const BRIDGE_KINDS = new Set(['bridge', 'ovs-bridge']);
/** Kinds that could be anything. Every other kind is a network operating system. */
const GENERAL_KINDS = new Set(['linux', 'host', 'ext-container', 'generic_vm', 'k8s-kind', 'keysight_ixia-c-one']);
const ROUTING_IMAGE = /frr|bird|quagga|vyos|gobgp|openbgpd|holo|openwrt|router/i;
export const HOST_NAME = /^(h\d|pc|host|client|server|srv|victim|attacker)/i;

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

/** A node of the file. Several may share one network namespace, and are then one node of the topology. */
interface Container {
  name: string;
  body: Value;
  layers: Value[];
}

function isGeneral({ layers }: Container): boolean {
  return GENERAL_KINDS.has(kindOf(layers)) && !ROUTING_IMAGE.test(setting(layers, 'image') ?? '');
}

/** The container whose interfaces this one uses: itself, unless `network-mode` names another of the lab. */
function ownerOf(container: Container, all: ReadonlyMap<string, Container>): Container {
  let owner = container;
  for (let steps = 0; steps < MAX_DEPTH; steps++) {
    const [mode, name = ''] = setting(owner.layers, 'network-mode')?.split(':') ?? [];
    const next = mode === 'container' ? all.get(name.trim()) : undefined;
    if (!next || next === owner) return owner;
    owner = next;
  }
  return container.body.fail(`the network-mode of "${container.name}" leads in a circle; give one node its own`);
}

/** What a container runs as it starts. Unlike other settings, the `exec` lists of all its layers count. */
function commandsOf({ layers }: Container): Value[] {
  const stages = layers.flatMap((layer) => [...(layer.get('stages')?.entries('stages').values() ?? [])]);
  const lists = [...layers.toReversed(), ...stages].flatMap((each) => each.get('exec') ?? []);
  // A stage's commands are mappings with a `command`, or else are listed under `on-enter` and `on-exit`.
  const phases = lists.flatMap((list) => (list.isMapping ? [...list.entries('exec').values()] : list));
  return phases.flatMap((list) => list.oneOrMore('exec')).map((each) => each.get('command') ?? each);
}

class Lab {
  readonly builder = new TopologyBuilder();
  /** By node, its owner first. */
  readonly members: Container[][] = [];
  private readonly containers = new Map<string, Container>();
  private readonly nodes = new Map<Container, number>();
  /** By node and Linux name. */
  private readonly ends = new Map<string, LinkEnd>();

  constructor(
    lab: Value,
    private readonly warn: Warn,
  ) {
    for (const [name, body] of lab.need('nodes', 'topology').entries('nodes')) {
      body.entries(`node "${name}"`);
      const layers = layersOf(lab, body);
      this.containers.set(name, { name, body, layers });
      const unset = [name, setting(layers, 'kind') ?? ''].find((text) => /\$\{?[a-z_]/i.test(text));
      if (unset) warn(body.line, `${excerpt(unset)} has a variable that is not set; export it, as for containerlab`);
    }
    const owners = new Map([...this.containers.values()].map((each) => [each, ownerOf(each, this.containers)]));
    for (const [container, owner] of owners) {
      if (container !== owner) continue;
      this.nodes.set(
        owner,
        atLine(owner.body.line, () => this.builder.addNode(owner.name)),
      );
      this.members.push([owner]);
    }
    for (const [container, owner] of owners) {
      if (container === owner) continue;
      this.nodes.set(container, this.nodeOf(owner));
      this.members[this.nodeOf(owner)].push(container);
    }
  }

  /** Returns the nodes that the link joins. */
  readLink(link: Value): number[] {
    const { builder } = this;
    const single = link.get('endpoint');
    const endpoints = single ? [single] : link.need('endpoints', 'a link').list('endpoints');
    if (!single && endpoints.length !== 2) link.fail(`a link needs two endpoints, not ${endpoints.length}`);
    const [near, far] = endpoints.map((endpoint, side) => {
      const end = this.readEndpoint(endpoint);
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
  readCommands(container: Container): void {
    const { name, layers } = container;
    const main = layers.map((layer) => layer.get('cmd')).find(Boolean);
    let script: [line: number, text: string] | undefined;
    for (const command of [...(main ? [main] : []), ...commandsOf(container)]) {
      const { line, content } = command;
      // YAML makes a mapping of a command that has a colon and a space in it.
      if (typeof content !== 'string') this.warn(line, `this command of ${name} is not read; put it in quotes`);
      for (const found of addressFindings(typeof content === 'string' ? content : '')) {
        if ('address' in found) this.builder.addAddress(this.endOf(container, found.device), found.address);
        else if ('unread' in found) this.warn(line, unreadWarning(name, found.unread));
        else if (command !== main) script ??= [line, found.script];
      }
    }
    const { interfaces } = this.builder.nodes[this.nodeOf(container)];
    if (!script || interfaces.some(({ addresses }) => addresses.length > 0)) return;
    this.warn(
      script[0],
      `${name} has no address, and ${excerpt(script[1])} is not read; if that sets any, add them to its links as "ipv4" or "ipv6"`,
    );
  }

  private nodeOf(container: Container): number {
    return this.nodes.get(container) ?? -1;
  }

  /** An interface goes by the name that the file first gives it. */
  private endOf(container: Container, name: string): LinkEnd {
    const node = this.nodeOf(container);
    const alias = linuxNameOf(kindOf(container.layers), name);
    const key = `${node} ${alias ?? name}`;
    let end = this.ends.get(key);
    if (end) return end;
    this.ends.set(key, (end = this.builder.namedEnd(node, name)));
    if (alias !== undefined) this.builder.interfaceAt(end).alias = checkName(alias);
    return end;
  }

  /** Returns nothing for an end that lies outside the lab. */
  private readEndpoint(endpoint: Value): LinkEnd | undefined {
    const [name, ...rest] = endpoint.isMapping
      ? ['node', 'interface'].map((key) => endpoint.need(key, 'an endpoint').text(key))
      : endpoint
          .text('an endpoint')
          .split(':')
          .map((part) => part.trim());
    if (rest.length === 0) endpoint.fail(`the endpoint ${excerpt(name)} has no interface; write it as NODE:INTERFACE`);
    const container = this.containers.get(name);
    if (!container) {
      if (OUTSIDE.has(name)) return undefined;
      endpoint.fail(`unknown node ${excerpt(name)}; ${suggestion(name, [...this.containers.keys()], 'nodes')}`);
    }
    const end = atLine(endpoint.line, () => this.endOf(container, rest.join(':')));
    const mac = endpoint.get('mac')?.read('mac', parseMac);
    if (mac) this.builder.interfaceAt(end).mac = mac;
    return end;
  }
}

export function readContainerlab(root: Value, defaultName: string, warn: Warn): Topology {
  const body = root.need('topology', 'a containerlab file');
  body.allowOnly(['nodes', 'links', 'defaults', 'kinds', 'groups'], 'topology');
  const lab = new Lab(body, warn);
  const { builder, members } = lab;
  const degrees = members.map(() => 0);
  for (const link of body.get('links')?.list('links') ?? []) {
    for (const node of atLine(link.line, () => lab.readLink(link))) degrees[node]++;
  }
  const isBridge = members.map(([owner]) => BRIDGE_KINDS.has(kindOf(owner.layers)));
  const labelled = members.map(
    (all, node) => labelledKind(all.flatMap(({ layers }) => layers)) ?? (isBridge[node] ? 'switch' : undefined),
  );
  const kinds = members.map((all, node) => {
    const isHost = all.every(isGeneral) && (degrees[node] < 2 || HOST_NAME.test(all[0].name));
    return labelled[node] ?? (isHost ? 'host' : 'router');
  });
  const anyRouter = kinds.includes('router');
  builder.nodes.forEach((node, at) => {
    node.kind = anyRouter ? kinds[at] : (labelled[at] ?? 'router');
    node.records = node.kind === 'router' && !isBridge[at];
    for (const container of members[at]) atLine(container.body.line, () => lab.readCommands(container));
    if (node.kind === 'switch') for (const port of node.interfaces) port.addresses = [];
  });
  return atLine(body.line, () => builder.finish(nameFrom(root.get('name')?.text('name') ?? '') || defaultName));
}
