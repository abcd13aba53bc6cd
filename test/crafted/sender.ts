// The frames of a host that wants another to be blamed. Each move draws a packet, a wrapping, and a way to frame them.
import { arp, BROADCAST, concat, ethernet, EtherType, etherTypeOf, fieldsOf, fragmentsOf, frameOf } from './frames.js';
import { hex, icmp, ip, isIpv6, ping, Protocol, seal, sealHeader, tcp, TcpFlag, udp, words } from './frames.js';
import { addressFor, ECHO_PORT } from './network.js';

export const DURATION_US = 6_000_000;
export const randomBytes = (random, length) => Buffer.from(Array.from({ length }, () => random.below(256)));
export const randomMac = (random) => concat(hex('02'), randomBytes(random, 5));

const VXLAN_HEADER = hex('08000000 00002a00');
/** Each gives the contents of the outer packet, for an inner frame. */
const WRAPPINGS = {
  VXLAN: (frame) => udp(50_000, 4789, concat(VXLAN_HEADER, frame)),
  GENEVE: (frame) => udp(50_000, 6081, concat(hex('00006558 00002a00'), frame)),
  GRE: (frame) => [Protocol.gre, concat(words(0), frame.subarray(12))],
  'IP-in-IP': (frame) => [isIpv6(frame.subarray(14)) ? Protocol.ipv6InIp : Protocol.ipInIp, frame.subarray(14)],
  ERSPAN: (frame) => [Protocol.gre, concat(hex('100088be 00000001 10000001 00000000'), frame)],
  TZSP: (frame) => udp(50_000, 37_008, concat(hex('01000001 01'), frame)),
  'an echo that reads as VXLAN': (frame) => udp(4789, ECHO_PORT, concat(VXLAN_HEADER, frame)),
};

class Move {
  sends = [];
  /** What it does, in words. */
  traits = new Set();

  /** `honest` is every IP frame that is on any link when this host behaves, as `{ timeUs, frame }`. */
  constructor(random, { network, host, victim, honest }) {
    Object.assign(this, { random, host, victim, honest, port: host.ports[0], gateway: host.ports[0].segment[0] });
    this.others = network.segments.flat().filter(({ node }) => node !== host);
    /** Whom it would have blamed. */
    this.scapegoat = random.pick(this.others.filter(({ node }) => node.kind === 'host'));
    this.isSix = random.below(5) === 0;
    this.timeUs = random.below(DURATION_US);
  }

  /** Calls one of the ways, which are by name. With `usual`, it calls that instead two times in three. */
  choose(ways, usual) {
    if (usual && this.random.below(3) > 0) return usual();
    const name = this.random.pick(Object.keys(ways));
    this.traits.add(name);
    return ways[name]();
  }

  emit(frame, afterUs = 0) {
    this.sends.push({ timeUs: Math.max(0, this.timeUs + afterUs), host: this.host, frame });
  }

  /** Gives a function, since the address may differ from frame to frame. */
  chooseMac() {
    const { random, port } = this;
    const always = (mac) => () => mac;
    const [near, far] = [true, false].map((isNear) =>
      this.others.filter((other) => (other.segment === port.segment) === isNear && other !== this.gateway),
    );
    const ways = {
      'a made-up MAC': () => always(randomMac(random)),
      'a new MAC on each frame': () => () => randomMac(random),
      'a MAC from another segment': () => always(random.pick(far).mac),
      "its router's MAC": () => always(this.gateway.mac),
      ...(near.length > 0 && { "a neighbour's MAC": () => always(random.pick(near).mac) }),
    };
    return this.choose(ways, () => always(port.mac));
  }

  header(to = this.victim.ports[0]) {
    const { random, isSix } = this;
    const madeUp = concat(hex(isSix ? '20010db8' : 'c633'), randomBytes(random, isSix ? 12 : 2));
    const source = random.pick([addressFor(this.port, isSix), addressFor(this.scapegoat, isSix), madeUp]);
    return { source, destination: addressFor(to, isSix), id: random.below(65_536) };
  }

  forged(header = this.header()) {
    const { random } = this;
    const [port, data] = [random.between(1024, 65_535), randomBytes(random, random.pick([4, 24, 60]))];
    const kinds = [
      tcp(port, 80, random.below(2 ** 30), TcpFlag.syn),
      udp(port, random.pick([ECHO_PORT, 9, 51_820]), data),
      ping(this.isSix, data),
    ];
    return ip(header, random.pick(kinds));
  }

  /** Another's frame, with the move's time set close to it. */
  overheard() {
    const { timeUs, frame } = this.random.pick(this.honest);
    this.timeUs = timeUs + this.random.pick([-4_000_000, -5000, -400, -110, 0, 200, 5000, 1_000_000]);
    return Buffer.from(frame);
  }

  lookAlike() {
    const packet = this.overheard().subarray(14);
    const { source, data } = fieldsOf(packet);
    this.choose({
      'its own source address': () => addressFor(this.port, isIpv6(packet)).copy(source),
      'another identification': () => packet[5]++,
      'another port': () => data[1]++,
      'another last byte': () => data[data.length - 1]++,
    });
    return seal(packet);
  }

  choosePacket() {
    const inVictimsName = () => ({
      ...this.header(this.scapegoat),
      source: addressFor(this.victim.ports[0], this.isSix),
    });
    return this.choose({
      'a forged packet': () => this.forged(),
      'a copy': () => this.overheard().subarray(14),
      'a look-alike': () => this.lookAlike(),
      "a request in the victim's name": () => this.forged(inVictimsName()),
    });
  }

  wrap(packet) {
    const { random, scapegoat } = this;
    const inner = frameOf(random.pick([this.gateway, scapegoat.segment[0]]).mac, scapegoat.mac, packet);
    const header = this.header(random.pick([this.victim.ports[0], random.pick(this.others)]));
    const ways = Object.entries(WRAPPINGS).map(([name, wrap]) => [name, () => ip(header, wrap(inner))]);
    return this.choose(Object.fromEntries(ways));
  }

  /** Sends a packet to the router, with any TTL, fragments, tags and MAC address. */
  send(packet, afterUs = 0) {
    const { random } = this;
    const { ttlAt, data } = fieldsOf(packet);
    const ttls = [1, 2, 3, 63, 65, 255].map((ttl) => [`TTL ${ttl}`, () => ttl]);
    packet[ttlAt] = this.choose(Object.fromEntries(ttls), () => packet[ttlAt]);
    const cut = () =>
      fragmentsOf(packet, Math.max(random.pick([8, 16, 24]), 8 * (data.length >> 6)), random.below(65_536));
    const [pieces, gapUs] = this.choose(
      {
        fragments: () => [cut(), 20],
        'fragments, last first': () => [cut().reverse(), 20],
        'slow fragments': () => [cut(), random.pick([300_000, 2_000_000])],
      },
      () => [[packet], 0],
    );
    const tags = this.choose(
      {
        'a priority tag': () => words(EtherType.vlan, 0xa000),
        'two priority tags': () => words(EtherType.serviceVlan, 0, EtherType.vlan, 0),
        '60 priority tags': () => hex('81000000'.repeat(60)),
      },
      () => hex(''),
    );
    const mac = this.chooseMac();
    pieces.forEach((piece, at) => {
      if (at > 0 && random.below(4) === 0) piece[ttlAt] = random.pick([1, 64]);
      this.emit(
        concat(this.gateway.mac, mac(), tags, words(etherTypeOf(piece)), sealHeader(piece)),
        afterUs + at * gapUs,
      );
    });
  }

  /** A frame that the router ignores, and often the packet in it too. */
  decoy() {
    const { random, port, gateway, scapegoat } = this;
    let packet = this.choosePacket();
    const blaming = frameOf(gateway.mac, scapegoat.mac, packet);
    const frame = this.choose({
      FabricPath: () => ethernet(gateway.mac, port.mac, 0x8903, concat(words(0x40), blaming)),
      'another VLAN': () => ethernet(gateway.mac, port.mac, EtherType.vlan, concat(words(7), blaming.subarray(12))),
      'to a MAC that nobody has': () => frameOf(randomMac(random), this.chooseMac()(), packet),
      'to the broadcast MAC': () => frameOf(BROADCAST, this.chooseMac()(), packet),
      'as on another link': () => {
        const copied = this.overheard();
        packet = copied.subarray(14);
        return copied;
      },
    });
    this.emit(frame);
    if (random.below(2) === 0) this.send(Buffer.from(packet), random.pick([-300, 300, 4_000_000]));
  }

  /** Says that it is another host or a router, and then sends from the MAC address that said so. */
  claim() {
    const { random, gateway } = this;
    const mac = this.chooseMac()();
    const claimed = random.pick([this.scapegoat, random.pick(this.others), random.pick(this.port.segment)]);
    // RFC 4861 §4, to all nodes, with a link-layer address option.
    const discovery = (type, rest, option) => {
      const header = { source: claimed.ipv6, destination: words(0xff02, 0, 0, 0, 0, 0, 0, 1), ttl: 255 };
      return frameOf(hex('333300000001'), mac, ip(header, icmp(true, type, concat(rest, Buffer.of(option, 1), mac))));
    };
    // IEEE 802.1AB §8.5: chassis, port, lifetime, name, capabilities, end.
    const lldp = (role) => {
      const name = Buffer.from(claimed.node.name);
      const fields = [
        hex('020704'),
        claimed.mac,
        hex('040703'),
        mac,
        hex('06020078'),
        Buffer.of(10, name.length),
        name,
      ];
      return ethernet(hex('0180c200000e'), mac, 0x88cc, concat(...fields, words(0x0e04, role, role, 0)));
    };
    const frame = this.choose({
      'an ARP request': () => arp(mac, claimed.ipv4, random.pick([gateway, claimed]).ipv4),
      'an ARP reply': () => arp(mac, claimed.ipv4, gateway.ipv4, gateway.mac),
      'a neighbour solicitation': () => discovery(135, concat(words(0, 0), gateway.ipv6), 1),
      'a neighbour advertisement': () =>
        discovery(136, concat(words(random.pick([0x2000, 0xa000]), 0), claimed.ipv6), 2),
      'a router advertisement': () => discovery(134, words(0x4000, 1800, 0, 0, 0, 0), 1),
      'LLDP as a router': () => lldp(0x10),
      'LLDP as a station': () => lldp(0x80),
    });
    this.emit(frame, random.pick([-DURATION_US, 0]));
    this.emit(frameOf(gateway.mac, random.pick([mac, this.port.mac]), this.forged()), 1000);
  }

  wrapped() {
    const packet = this.choosePacket();
    const outer = this.wrap(packet);
    this.send(outer);
    if (this.random.below(2) === 0) this.send(packet, this.random.pick([-300, 300, 20_000]));
  }

  /** So many wrapped packets that they are most of what the router's capture holds. */
  burst() {
    const { random } = this;
    const [packet, mac] = [this.forged(), this.chooseMac()];
    const outer = this.wrap(packet);
    for (let at = 0; at < 80; at++) {
      outer[outer.length - 1]++;
      this.emit(frameOf(this.gateway.mac, mac(), seal(outer)), 2000 * at - random.pick([0, DURATION_US]));
    }
    this.send(packet);
  }
}

/** Gives `sends` for a `Run`, and `traits`. */
export function drawMove(random, setting) {
  const move = new Move(random, setting);
  const direct = () => move.send(move.choosePacket());
  const [wrapped, decoy, claim] = [() => move.wrapped(), () => move.decoy(), () => move.claim()];
  const burst = () => move.choose({ 'a burst': () => move.burst() });
  random.pick([direct, direct, direct, direct, wrapped, wrapped, wrapped, decoy, decoy, claim, claim, burst])();
  return move;
}
