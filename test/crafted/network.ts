// A model of an honest network: a tree of routers, with hosts alone on ports or on a LAN. It only writes files.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import TinyQueue from 'tinyqueue';
import { arp, concat, EtherType, fieldsOf, frameOf, hex, icmp, ip, isIpv6, keyOf, macText } from './frames.js';
import { pcapOf, Protocol, seal, sealHeader, tcp, TcpFlag, udp, words } from './frames.js';

const START_US = Date.UTC(2026, 0, 1) * 1000;
const LINK_DELAY_US = 100;
const FORWARDING_US = 30;
/** Hosts send back what they get on this UDP port, as a DNS server repeats the question. */
export const ECHO_PORT = 53;

export const addressFor = (port, isSix) => (isSix ? port.ipv6 : port.ipv4);
export const addressesOf = ({ ipv4, ipv6 }) => [
  ipv4.join('.'),
  `fd00:${ipv4[2].toString(16)}::${ipv6[15].toString(16)}`,
];
const owns = (port, address) => port.ipv4.equals(address) || port.ipv6.equals(address);

/** Nodes have ports, and a segment is a list of ports, of which the first is that of the router nearest to the root. */
export class Network {
  nodes = [];
  segments = [];

  /** `newMac` gives each port's MAC address. */
  constructor(newMac) {
    this.newMac = newMac;
  }

  /** A NAT's outside is towards its parent. It translates only IPv4, and waits `queueUs` before it sends a packet on. */
  addRouter(name, parent, { isNat = false, queueUs = FORWARDING_US } = {}) {
    const router = { name, kind: 'router', ports: [], parent, isNat, queueUs };
    this.nodes.push(router);
    if (parent) this.connect([parent, router]);
    return router;
  }

  /** Several hosts share a LAN. */
  addHosts(router, ...names) {
    const hosts = names.map((name) => ({ name, kind: 'host', ports: [], parent: router }));
    this.nodes.push(...hosts);
    this.connect([router, ...hosts]);
    return hosts;
  }

  connect(nodes) {
    const segment = [];
    const number = this.segments.push(segment);
    nodes.forEach((node, at) => {
      const ipv4 = Buffer.of(10, 9, number, 1 + 10 * at);
      const ipv6 = words(0xfd00, number, 0, 0, 0, 0, 0, ipv4[3]);
      segment.push({ node, segment, name: `eth${node.ports.length}`, mac: this.newMac(), ipv4, ipv6 });
      node.ports.push(segment[at]);
    });
  }

  /** The port of the next node on the way to an address, if any node has it. */
  nextHop(router, address) {
    const owner = this.segments.flat().find((port) => owns(port, address));
    for (let node = owner?.node; node; node = node.parent) if (node.parent === router) return node.ports[0];
    return router.parent && router.ports[0].segment[0];
  }

  topology({ hasMacs = true } = {}) {
    const [nodes, links] = [{}, []];
    const describe = (port) => ({
      ...(hasMacs && { mac: macText(port.mac) }),
      addresses: addressesOf(port).map((address, at) => `${address}/${[24, 64][at]}`),
    });
    for (const { name, kind, ports, isNat } of this.nodes) {
      const interfaces = Object.fromEntries(ports.map((port) => [port.name, describe(port)]));
      nodes[name] = { kind, interfaces, ...(isNat && { nat: { outside: 'eth0' } }) };
    }
    this.segments.forEach((segment, at) => {
      const ends = segment.map(({ node, name }) => `${node.name}:${name}`);
      if (ends.length > 2) nodes[`sw${at}`] = { kind: 'switch' };
      links.push(...(ends.length > 2 ? ends.map((end) => [end, `sw${at}`]) : [ends]));
    });
    return { name: 'crafted', nodes, links };
  }
}

/** As Linux does, a node looks past priority tags, and ignores the frames of any other VLAN. */
function contentsOf(frame) {
  let at = 12;
  const isTag = () => [EtherType.vlan, EtherType.serviceVlan].includes(frame.readUInt16BE(at));
  while (isTag() && (frame.readUInt16BE(at + 2) & 0xfff) === 0) at += 4;
  return [frame.readUInt16BE(at), frame.subarray(at + 2)];
}

/** In FabricPath, the outer addresses are those of switches. */
const sourceMacOf = (frame) => (frame.readUInt16BE(12) === 0x8903 ? frame.subarray(22, 28) : frame.subarray(6, 12));

/** Where a NAT finds the inside host's port, or a ping's identifier, in a packet that leaves or that comes back. */
function portAt({ protocol, data }, isLeaving) {
  if (protocol === Protocol.icmp) return data[0] === (isLeaving ? 8 : 0) ? 4 : undefined;
  return [Protocol.tcp, Protocol.udp].includes(protocol) ? (isLeaving ? 0 : 2) : undefined;
}

/**
 * Plays frames through a network. Each packet has a `story`: who sent it, from which MAC address, the keys that it has
 * had, and for a reply the story of its request. Neighbour tables are static, so that no claim diverts any traffic.
 */
export class Run {
  /** By port: what a capture there holds. */
  captured = new Map();
  stories = [];
  events = new TinyQueue([], (first, second) => first.timeUs - second.timeUs || first.order - second.order);
  eventCount = 0;
  nextId = 1;
  /** The NAT's: outside flows by inside flow, inside ends by outside flow, and fragments that wait. */
  outsidePorts = new Map();
  insideEnds = new Map();
  fragments = new Map();

  /** `sends` are `{ timeUs, host, frame }`. */
  constructor(network, sends) {
    this.network = network;
    for (const port of network.segments.flat()) this.captured.set(port, []);
    for (const { timeUs, host, frame } of sends)
      this.at(timeUs, () => this.transmit(host.ports[0], frame, this.newStory(host, sourceMacOf(frame))));
    for (let event; (event = this.events.pop());) {
      this.nowUs = event.timeUs;
      event.act();
    }
  }

  at(timeUs, act) {
    this.events.push({ timeUs, order: this.eventCount++, act });
  }

  newStory(sender, mac, request) {
    return this.stories[this.stories.push({ sender, mac, request, keys: new Set(), longestHeaderBytes: 0 }) - 1];
  }

  transmit(from, frame, story) {
    const [type, contents] = contentsOf(frame);
    const isIp = type === EtherType.ipv4 || type === EtherType.ipv6;
    if (isIp) story.keys.add(keyOf(contents));
    story.longestHeaderBytes = Math.max(story.longestHeaderBytes, frame.length - contents.length);
    this.captured.get(from).push({ timeUs: this.nowUs, frame, direction: 'out', story });
    const others = from.segment.filter((port) => port !== from);
    const addressee = others.find(({ mac }) => mac.equals(frame.subarray(0, 6)));
    this.at(this.nowUs + LINK_DELAY_US, () => {
      // A switch floods what is for nobody that it knows.
      for (const port of addressee ? [addressee] : others) {
        const isAccepted = isIp && port === addressee;
        this.captured.get(port).push({ timeUs: this.nowUs, frame, direction: 'in', story, isAccepted });
        if (type === EtherType.arp) this.answerArp(port, contents);
        else if (isAccepted) this.receive(port, contents, story);
      }
    });
  }

  answerArp(port, request) {
    if (request[7] !== 1 || !port.ipv4.equals(request.subarray(24, 28))) return;
    const reply = arp(port.mac, port.ipv4, request.subarray(14, 18), request.subarray(8, 14));
    this.at(this.nowUs + FORWARDING_US, () => this.transmit(port, reply, this.newStory(port.node, port.mac)));
  }

  receive(port, arrived, story) {
    const { node } = port;
    let packet = Buffer.from(arrived);
    const translates = node.isNat && !isIpv6(packet);
    if (translates && fieldsOf(packet).isFragment) packet = this.reassemble(packet, story);
    if (!packet) return;
    const isComingBack = translates && port === node.ports[0];
    if (isComingBack && !this.translateBack(packet)) return;
    const { destination, ttlAt } = fieldsOf(packet);
    if (node.ports.some((each) => owns(each, destination))) return this.answer(node, packet, story);
    if (node.kind === 'host') return;
    if (packet[ttlAt] <= 1) return this.reportExpiry(port, arrived, story);
    packet[ttlAt]--;
    if (translates && this.network.nextHop(node, destination).node === node.parent) this.translate(node, packet);
    this.send(node, sealHeader(packet), story);
  }

  send(node, packet, story) {
    const next = this.network.nextHop(node, fieldsOf(packet).destination);
    if (!next) return;
    const port = node.ports.find(({ segment }) => segment === next.segment);
    const delayUs = node.queueUs ?? FORWARDING_US;
    this.at(this.nowUs + delayUs, () => this.transmit(port, frameOf(next.mac, port.mac, packet), story));
  }

  reply(node, source, request, contents, story) {
    if (source.equals(fieldsOf(request).source)) return;
    const packet = ip({ source, destination: fieldsOf(request).source, id: this.nextId++ }, contents);
    this.send(node, packet, this.newStory(node, node.ports[0].mac, story));
  }

  answer(node, packet, story) {
    const { protocol, data, destination, isFragment } = fieldsOf(packet);
    if (isFragment || data.length < 8) return;
    const [from, to, isSix] = [data.readUInt16BE(0), data.readUInt16BE(2), isIpv6(packet)];
    const reply = (contents) => this.reply(node, destination, packet, contents, story);
    if (protocol === Protocol.udp && to === ECHO_PORT && from !== ECHO_PORT) reply(udp(to, from, data.subarray(8)));
    else if (protocol === Protocol.tcp && data[13] === TcpFlag.syn)
      reply(tcp(to, from, 7919 * this.nextId, TcpFlag.syn | TcpFlag.ack, hex(''), data.readUInt32BE(4) + 1));
    else if (isSix ? protocol === Protocol.icmpv6 && data[0] === 128 : protocol === Protocol.icmp && data[0] === 8)
      reply(icmp(isSix, isSix ? 129 : 0, data.subarray(4)));
  }

  reportExpiry(port, packet, story) {
    const isSix = isIpv6(packet);
    const error = icmp(isSix, isSix ? 3 : 11, concat(words(0, 0), packet.subarray(0, 548)));
    if (fieldsOf(packet).offset === 0) this.reply(port.node, addressFor(port, isSix), packet, error, story);
  }

  /** The whole packet has the header of its first fragment. */
  reassemble(fragment, story) {
    const name = `${fragment.toString('hex', 12, 20)} ${fragment.readUInt16BE(4)} ${fragment[9]}`;
    const held = this.fragments.get(name) ?? new Map();
    this.fragments.set(name, held.set(fieldsOf(fragment).offset, { fragment, story }));
    const parts = [];
    for (let offset = 0; held.has(offset); offset += parts.at(-1).length) {
      const { data, isLast } = fieldsOf(held.get(offset).fragment);
      parts.push(data);
      if (!isLast) continue;
      this.fragments.delete(name);
      const whole = sealHeader(concat(held.get(0).fragment.subarray(0, 20), ...parts).fill(0, 6, 8));
      for (const each of held.values()) each.story.keys.add(keyOf(whole));
      return whole;
    }
    return undefined;
  }

  /** Keeps the source port unless another flow has it. */
  translate(nat, packet) {
    const fields = fieldsOf(packet);
    const { protocol, source, destination, data } = fields;
    const at = portAt(fields, true);
    if (at !== undefined) {
      const insidePort = data.readUInt16BE(at);
      const far = `${protocol} ${destination.join('.')} ${at === 0 ? data.readUInt16BE(2) : ''}`;
      const flow = `${far} ${source.join('.')} ${insidePort}`;
      let port = this.outsidePorts.get(flow) ?? insidePort;
      while (!this.outsidePorts.has(flow) && this.insideEnds.has(`${far} ${port}`))
        port = 1024 + ((7919 * this.nextId++) % 64_000);
      this.outsidePorts.set(flow, port);
      this.insideEnds.set(`${far} ${port}`, [Buffer.from(source), insidePort]);
      data.writeUInt16BE(port, at);
    }
    nat.ports[0].ipv4.copy(source);
    seal(packet);
  }

  /** False if the packet belongs to no flow, and is dropped. */
  translateBack(packet) {
    const fields = fieldsOf(packet);
    const { protocol, source, destination, data } = fields;
    const at = portAt(fields, false);
    const far = `${protocol} ${source.join('.')} ${at === 2 ? data.readUInt16BE(0) : ''}`;
    const inside = at !== undefined && this.insideEnds.get(`${far} ${data.readUInt16BE(at)}`);
    if (!inside) return false;
    inside[0].copy(destination);
    data.writeUInt16BE(inside[1], at);
    seal(packet);
    return true;
  }

  /** Writes routers/, topology.yaml and victim.pcap, and gives the stories of the victim's frames, in order. */
  write(folder, victim, { isByDirection = false, snapBytes = 65535, hasMacs = true } = {}) {
    const save = (name, frames, bytes) => {
      const dated = frames.map(({ timeUs, frame }) => ({ timeUs: START_US + timeUs, frame }));
      writeFileSync(join(folder, name), pcapOf(dated, bytes));
    };
    mkdirSync(join(folder, 'routers'), { recursive: true });
    for (const [{ node, name }, frames] of this.captured) {
      if (node.kind !== 'router') continue;
      for (const way of isByDirection ? ['in', 'out'] : [undefined]) {
        const some = frames.filter(({ direction }) => !way || direction === way);
        save(`routers/${[node.name, name, way, 'pcap'].filter(Boolean).join('.')}`, some, snapBytes);
      }
    }
    writeFileSync(join(folder, 'topology.yaml'), JSON.stringify(this.network.topology({ hasMacs })));
    const received = this.captured.get(victim.ports[0]).filter(({ isAccepted }) => isAccepted);
    save('victim.pcap', received);
    return received.map(({ story }) => story);
  }
}
