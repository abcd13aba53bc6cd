// A random honest network with one hostile host, and how the traces of what the victim received are judged.
import { join } from 'node:path';
import { record, trace } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { arp, EtherType, frameOf, ip, macText, ping, tcp, TcpFlag, udp } from './frames.js';
import { addressesOf, addressFor, ECHO_PORT, Network, Run } from './network.js';
import { drawMove, DURATION_US, randomBytes, randomMac } from './sender.js';

function drawNetwork(random) {
  const network = new Network(() => randomMac(random));
  const routers = [network.addRouter('r1')];
  const [victim] = network.addHosts(routers[0], 'victim');
  for (let more = random.between(0, 2); more > 0; more--) {
    const nat = more === 1 && random.below(2) === 0 ? { isNat: true, queueUs: random.pick([30, 30, 10_000]) } : {};
    routers.push(network.addRouter(`r${routers.length + 1}`, random.pick(routers), nat));
  }
  const hosts = [];
  const add = (router, count) =>
    hosts.push(...network.addHosts(router, ...Array.from({ length: count }, (_, at) => `h${hosts.length + at + 1}`)));
  for (const router of [...routers.slice(1), routers.at(-1)]) add(router, 1);
  add(random.pick(routers), random.between(2, 3));
  return { network, victim, hosts };
}

/** Each host has a short flow to the victim, and some have one to another host. Most ask for their router first. */
function drawTraffic(random, { victim, hosts }) {
  return [victim, ...hosts].flatMap((host) => {
    const [port] = host.ports;
    const [gateway] = port.segment;
    const sends =
      random.below(4) > 0 ? [{ timeUs: random.below(1000), frame: arp(port.mac, port.ipv4, gateway.ipv4) }] : [];
    const peers = [victim, ...(random.below(2) === 0 ? [random.pick(hosts)] : [])];
    for (const peer of peers.filter(({ ports }) => ports[0].segment !== port.segment)) {
      const [isSix, from, first] = [random.below(5) === 0, random.pick([40_000, 40_001, 52_345]), random.below(60_000)];
      const [source, destination] = [port, peer.ports[0]].map((each) => addressFor(each, isSix));
      const contents = random.pick([
        () => udp(from, ECHO_PORT, randomBytes(random, 24)),
        (at) => udp(from, 5000, Buffer.from(`heartbeat ${at} of ${host.name}`)),
        (at) => ping(isSix, Buffer.of(first >> 8, first, 0, at, ...Buffer.alloc(16, 7))),
        (at) =>
          at === 0
            ? tcp(from, 80, first, TcpFlag.syn)
            : tcp(from, 80, first + 1 + 30 * (at - 1), TcpFlag.ack, randomBytes(random, 30), 1),
      ]);
      for (let at = 0, timeUs = 1000; at < 3; at++) {
        timeUs += random.below(DURATION_US / 3);
        const packet = ip({ source, destination, id: first + at }, contents(at));
        sends.push({ timeUs, frame: frameOf(gateway.mac, port.mac, packet) });
      }
    }
    return sends.map((send) => ({ ...send, host }));
  });
}

/** Even seeds have a topology, and odd ones have none. */
export function drawCase(seed) {
  const random = new Random(seed);
  const { network, victim, hosts } = drawNetwork(random);
  const traffic = drawTraffic(random, { victim, hosts });
  const host = random.pick(hosts);
  const honest = [...new Run(network, traffic).captured.values()]
    .flat()
    .filter(({ isAccepted, story }) => isAccepted && ![host, victim].includes(story.sender));
  const form = {
    hasTopology: seed % 2 === 0,
    hasMacs: random.below(4) > 0,
    isByDirection: random.below(3) === 0,
    snapBytes: random.pick([256, 65_535]),
    replies: random.below(4) === 0,
  };
  const moves = Array.from({ length: random.between(3, 8) }, () => drawMove(random, { network, host, victim, honest }));
  return { network, victim, host, traffic, moves, form };
}

class Judge {
  constructor({ network, host, victim, form }, run, discovered) {
    Object.assign(this, { host, victim, form, run, discovered, ports: network.segments.flat() });
  }

  portWithMac(mac) {
    return this.ports.find((port) => macText(port.mac) === mac);
  }

  /** The true port that a router's interface stands for, in the topology that was given or discovered. */
  portAt(router, name) {
    const found = this.discovered?.nodes.find((node) => node.name === router);
    const byName = this.ports.find((port) => port.node.name === router && port.name === name);
    return byName ?? this.portWithMac(found?.interfaces.find((each) => each.name === name)?.mac);
  }

  /** The true segments on which a discovered node was put. */
  segmentsOf(node) {
    const { nodes, links } = this.discovered;
    const farEnds = (near) =>
      links.flatMap(({ ends }) =>
        ends.some((end) => nodes[end.node] === near) ? ends.filter((end) => nodes[end.node] !== near) : [],
      );
    return farEnds(node)
      .flatMap((end) => (nodes[end.node].kind === 'switch' ? farEnds(nodes[end.node]) : [end]))
      .map((end) => this.portAt(nodes[end.node].name, nodes[end.node].interfaces[end.interface]?.name)?.segment);
  }

  /** Whether a name in a trace means the node that sent this packet. */
  means(name, { sender, mac }) {
    const owner = this.ports.find((port) => [port.node.name, macText(port.mac), ...addressesOf(port)].includes(name));
    const { segment } = sender.ports[0];
    // The first exception: nothing tells a host from the neighbour whose MAC address it has used.
    const isExcused = (port) =>
      port.node === sender || (port.node.kind === 'host' && port.segment === segment && port.mac.equals(mac));
    // Where the topology lists no MAC addresses, a name that is one only says which address was used at the entry.
    if (owner && this.form.hasTopology && !this.form.hasMacs && name === macText(mac)) return true;
    // With no topology, a host chooses its own name, and may take an address that its owner was never heard to claim.
    const isClaimed =
      !this.form.hasTopology && owner && addressesOf(owner).includes(name) && !this.hasClaimed(owner, name);
    if (owner && !isClaimed) return isExcused(owner);
    // A name that no node has is harmless where it stands for the sender's port, and for no neighbour there.
    const node = this.discovered?.nodes.find((each) => each.name === name);
    if (!node) return name === macText(mac);
    const neighbours = node.interfaces
      .map((each) => this.portWithMac(each.mac))
      .filter((port) => port?.segment === segment);
    return this.segmentsOf(node).includes(segment) && neighbours.every(isExcused);
  }

  /** Honest nodes speak ARP here, but no neighbour discovery. */
  hasClaimed(port, address) {
    if (address.includes(':')) return false;
    return this.run.captured
      .get(port)
      .some(({ direction, frame }) => direction === 'out' && frame.readUInt16BE(12) === EtherType.arp);
  }

  /** Whether the captures cut off a frame of that packet before its key, so that only its port can be known. */
  isUnread({ longestHeaderBytes }) {
    return longestHeaderBytes + 40 > this.form.snapBytes;
  }

  twinsOf(story) {
    return this.run.stories.filter(({ keys }) => [...story.keys].some((key) => keys.has(key)));
  }

  /** Whether another host sent the same key, and this packet can hide behind it: unread, or with a NAT to mix them up. */
  isHidden(story) {
    const others = this.twinsOf(story).filter(({ sender }) => sender !== story.sender);
    const isTranslated = (each) => each.keys.size > 1;
    return others.length > 0 && (this.isUnread(story) || [story, ...others].some(isTranslated));
  }

  /**
   * The second exception: any host that sent the very same key may be named, so long as the sender is listed too, or
   * is hidden. So may the hostile host, beside the sender: it has many ways to send a copy.
   */
  innocents({ origins, candidates }, story) {
    const twins = this.twinsOf(story);
    const own = twins.filter(({ sender }) => sender === story.sender);
    const isListed = [...origins, ...candidates].some((name) => own.some((each) => this.means(name, each)));
    const hostile = isListed ? this.run.stories.filter(({ sender }) => sender === this.host) : [];
    const excused = [...(isListed || this.isHidden(story) ? twins : own), ...hostile];
    return origins.filter((name) => !excused.some((twin) => this.means(name, twin)));
  }

  faults(found, story) {
    const { sender } = story;
    const request = story.request ?? this.twinsOf(story).find((twin) => twin.request)?.request;
    const [entry] = sender.ports[0].segment;
    const entries = found.entries ?? [];
    const faults = this.innocents(found, story).map((name) => ['innocent', `${name} is named for ${sender.name}`]);
    const needsEntry = sender.kind === 'host' && sender !== this.victim && !this.isHidden(story);
    if (needsEntry && !entries.some((each) => this.portAt(each.router, each.interface) === entry)) {
      const listed = entries.map((each) => `${each.router} ${each.interface}`).join(', ') || 'nowhere';
      faults.push(['entry', `${sender.name}'s packet entered at ${entry.node.name} ${entry.name}, not ${listed}`]);
    }
    if (found.request) {
      // What the victim has asked can be answered by anyone, and naming the victim accuses nobody.
      const asked = request ? this.innocents(found.request, request) : found.request.origins;
      const askers = asked.filter((name) => !this.means(name, { sender: this.victim, mac: this.victim.ports[0].mac }));
      faults.push(
        ...askers.map((name) => ['request', `${name} is named for a request by ${request?.sender.name ?? 'nobody'}`]),
      );
    }
    return faults.map(([kind, text]) => ({ kind, text: `frame ${found.packet}: ${text}` }));
  }
}

/** Writes a case's files into a folder, records and traces them, and gives what is wrong with the traces. */
export async function tryCase(drawn, folder) {
  const { network, victim, traffic, moves, form } = drawn;
  const run = new Run(network, [...traffic, ...moves.flatMap(({ sends }) => sends)]);
  const stories = run.write(folder, victim, form);
  const archive = join(folder, 'archive');
  try {
    const { discovered } = await record({
      captures: [join(folder, 'routers')],
      topology: form.hasTopology ? join(folder, 'topology.yaml') : undefined,
      replies: form.replies,
      out: archive,
      force: true,
      seed: 1,
    });
    const from = form.hasTopology ? victim.name : undefined;
    const options = { archive, capture: join(folder, 'victim.pcap'), from };
    const { traces } = await trace(options);
    const confirmed = await trace({ ...options, confirm: join(folder, 'routers') });
    const judge = new Judge(drawn, run, discovered);
    const faults = [...traces, ...confirmed.traces].flatMap((found) => judge.faults(found, stories[found.packet - 1]));
    if (traces.length < stories.length)
      faults.push({ kind: 'untraced', text: `${traces.length} traces of ${stories.length} packets` });
    return { faults, traces: traces.length, named: traces.filter(({ origins }) => origins.length > 0).length };
  } catch (error) {
    return { faults: [{ kind: 'error', text: error.message }], traces: 0, named: 0 };
  }
}

/** The case without the moves that this kind of fault does not need, and that fault in it. */
export async function shrink(whole, fault, folder) {
  let smallest = [whole, fault];
  for (const move of whole.moves) {
    const smaller = { ...whole, moves: smallest[0].moves.filter((each) => each !== move) };
    const left = (await tryCase(smaller, folder)).faults.find(({ kind }) => kind === fault.kind);
    if (left) smallest = [smaller, left];
  }
  return smallest;
}

export function describeCase({ network, host, moves, form }) {
  const setting = [
    form.hasTopology ? (form.hasMacs ? 'a topology' : 'a topology without MACs') : 'no topology',
    form.isByDirection && 'by direction',
    form.snapBytes < 65_535 && `${form.snapBytes} bytes`,
    form.replies && '--replies',
    `${host.name} ${host.ports[0].segment.length > 2 ? 'on a LAN' : 'alone'} at ${host.parent.name}`,
    ...network.nodes.filter(({ isNat }) => isNat).map(({ name }) => `NAT ${name}`),
  ];
  return `(${setting.filter(Boolean).join(', ')}) ${moves.map(({ traits }) => `[${[...traits].join(' + ')}]`).join(' ')}`;
}
