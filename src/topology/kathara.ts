// Kathará's lab.conf (kathara-lab.conf(5)), with the addresses that the .startup files beside it give.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../io/errors.js';
import { readTextFile } from '../io/text-file.js';
import { addressFindings, unreadWarning } from './address-commands.js';
import { nameFrom, parseMac, TopologyBuilder } from './builder.js';
import { HOST_NAME } from './containerlab.js';
import { checkLimit, MAX_STARTUP_BYTES, MAX_VALUE_LENGTH } from './limits.js';
import type { LinkEnd, Topology } from './model.js';
import { atLine, excerpt, type Warn } from './value.js';

const SETTING = /^(\w[\w.-]*) ?\[(\w+)\]\s*=\s*(.*)$/;
const ABOUT_THE_LAB = /^(LAB_\w+|machines)\s*=\s*(.*)$/;
const MAKES_BRIDGE = /^[^#\n]*\b(brctl addbr|type bridge|ovs-vsctl add-br)\b/m;

interface Device {
  node: number;
  /** Whether it is also connected to the machine that runs the lab. */
  isBridged: boolean;
  commands: { line: number; script: string }[];
}

export function isLabConf(text: string): boolean {
  const first = /^[ \t]*([^#\s].{0,300})/m.exec(text)?.[1] ?? '';
  return SETTING.test(first) || ABOUT_THE_LAB.test(first);
}

/** Without its quotes, and any comment after it. */
function valueOf(text: string): string {
  return (/^(["'“])(.*?)(?:\1|”)\s*(?:#.*)?$/.exec(text)?.[2] ?? text.replace(/\s#.*/, '')).trim();
}

function readStartup(path: string): string {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return '';
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  return readTextFile(path, MAX_STARTUP_BYTES, { anyCodePage: true });
}

class Lab {
  readonly builder = new TopologyBuilder();
  readonly devices = new Map<string, Device>();
  readonly domains = new Map<string, LinkEnd[]>();
  name = '';

  constructor(private readonly warn: Warn) {}

  readLine(text: string, line: number): void {
    if (text === '' || text.startsWith('#')) return;
    const about = ABOUT_THE_LAB.exec(text);
    if (about && about[1] !== 'LAB_NAME') return;
    checkLimit(text.length, 10 * MAX_VALUE_LENGTH, 'characters in a line');
    if (about) return void (this.name = nameFrom(valueOf(about[2])));
    const [, name, key, rest] = SETTING.exec(text) ?? [];
    if (!name)
      throw new InputError(`${excerpt(text)} is not a setting; write one such as r1[0]="A", or start it with #`);
    const device = this.devices.get(name) ?? { node: this.builder.addNode(name), isBridged: false, commands: [] };
    this.devices.set(name, device);
    if (/^\d+$/.test(key)) this.attach(device.node, `eth${Number(key)}`, valueOf(rest));
    else if (key === 'exec') device.commands.push({ line, script: valueOf(rest) });
    else if (key === 'bridged') device.isBridged = /^(true|yes|y|1)$/i.test(valueOf(rest));
  }

  /** Gives the device its addresses, and says what it is. */
  start(name: string, { node, isBridged, commands }: Device, folder: string | undefined): void {
    const { builder } = this;
    const self = builder.nodes[node];
    const ports = self.interfaces.length + Number(isBridged);
    const file = folder === undefined ? undefined : join(folder, `${name}.startup`);
    const startup = file === undefined ? '' : readStartup(file);
    const scripts = [{ line: 1, script: startup, file }, ...commands.map((each) => ({ ...each, file: undefined }))];
    for (const { line, script, file } of scripts) {
      for (const found of addressFindings(script)) {
        if ('address' in found) builder.addAddress(builder.namedEnd(node, found.device), found.address);
        else if ('unread' in found) this.warn(line + found.line, unreadWarning(name, found.unread), file);
      }
    }
    const hasAddress = self.interfaces.some(({ addresses }) => addresses.length > 0);
    if (!hasAddress && MAKES_BRIDGE.test(startup)) self.kind = 'switch';
    else if (ports < 2 || HOST_NAME.test(name)) self.kind = 'host';
  }

  join(domain: string, ends: LinkEnd[]): void {
    const { builder } = this;
    if (ends.length === 2 && ends[0].node !== ends[1].node) builder.addLink(ends[0], ends[1]);
    if (ends.length < 3) return;
    let name = domain;
    while (builder.find(name) !== undefined) name += '-switch';
    const hub = builder.addNode(name, 'switch');
    for (const end of ends) builder.addLink(end, builder.newEnd(hub));
  }

  private attach(node: number, port: string, value: string): void {
    const { builder } = this;
    const [, domain, mac] = /^([^\s,./"']+)(?:\/(.+))?$/.exec(value) ?? [];
    if (!domain) throw new InputError(`${excerpt(value)} is not a collision domain; name one with letters and digits`);
    const known = builder.nodes[node].interfaces.length;
    const end = builder.namedEnd(node, port);
    if (end.interface < known)
      throw new InputError(`${builder.nodes[node].name} already has ${port}; keep one of them`);
    if (mac) builder.interfaceAt(end).mac = parseMac(mac);
    if (!this.domains.get(domain)?.push(end)) this.domains.set(domain, [end]);
  }
}

/** With no `folder`, as for standard input, there are no .startup files. */
export function readKathara(text: string, defaultName: string, folder: string | undefined, warn: Warn): Topology {
  const lab = new Lab(warn);
  text.split('\n').forEach((line, at) => atLine(at + 1, () => lab.readLine(line.trim(), at + 1)));
  if (folder === undefined)
    warn(1, "the .startup files, which give the addresses, are not read; name the lab's folder");
  for (const [name, device] of lab.devices) lab.start(name, device, folder);
  const { nodes } = lab.builder;
  const anyRouter = nodes.some(({ kind }) => kind === 'router');
  for (const node of nodes) {
    if (!anyRouter && node.kind === 'host') node.kind = 'router';
    node.records = node.kind === 'router';
  }
  for (const [domain, ends] of lab.domains) lab.join(domain, ends);
  return lab.builder.finish(lab.name || defaultName);
}
