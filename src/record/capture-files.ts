// Which files are captures, and what their names say when there is no topology to read them against.
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { looksLikeCapture, MAGIC_BYTES } from '../capture/sniff.js';
import { fileError } from '../io/errors.js';

/** With what tcpdump -C, tcpdump -G and dumpcap -b add to rotated files, and a compressor's ending. */
const ENDING = /\.(?:pcapng|pcap|cap|dmp|dump)(?:[\d._:TZ-]*|[._-].*)$/i;
const COMPRESSED = /\.(?:gz|zst|zstd|xz|bz2|lz4)$/i;
const NOTES = /\.(?:ya?ml|json|md|txt|log|gml|graphml|sh|html|csv|conf|sha\d*|md5)$/i;
const DATE_WORD = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)';
/** What may follow an interface's name, or a router's: a number or a date. */
export const ROTATION = new RegExp(`^(?:[._ -](?:\\d|${DATE_WORD}[a-z]*[._ -]?\\d).*)?$`, 'i');
/** Narrower, since with no topology the 100 of `eth0.100` and the 1 of `e1-1` must stay in the name. */
const SURE_ROTATION = new RegExp(
  `[._ -](?:\\d{5}|0\\d+$|\\d{4}[._-]\\d\\d[._-]|\\d{0,2}[._-]?${DATE_WORD}[a-z]*[._ -]?\\d).*$`,
  'i',
);
/** `r1-eth0`, as Mininet names interfaces, and `r1_ens3`. */
const JOINED = /^(.+?)[_-]((?:eth|ens|enp|eno|em|wlan|br|bond|vlan|tun|ppp|swp)\d.*|any)$/;

export interface NamedPlace {
  router: string;
  interface?: string;
}

export function statOf(path: string): { isFolder: boolean; isStream: boolean; bytes?: number } {
  if (path === '-') return { isFolder: false, isStream: true };
  try {
    const stat = statSync(path);
    return {
      isFolder: stat.isDirectory(),
      isStream: !stat.isDirectory() && !stat.isFile(),
      bytes: stat.isFile() ? stat.size : undefined,
    };
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

export const stemOf = (path: string): string => basename(path).replace(COMPRESSED, '').replace(ENDING, '');

function startsAsCapture(path: string): boolean {
  const start = Buffer.alloc(MAGIC_BYTES);
  try {
    const file = openSync(path, 'r');
    readSync(file, start);
    closeSync(file);
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  return looksLikeCapture(start);
}

/** One that is named as a capture counts whatever is in it, so that a damaged one gets an error of its own. */
export function filesIn(folder: string): { captures: string[]; others: string[]; folders: string[] } {
  const found = { captures: new Array<string>(), others: new Array<string>(), folders: new Array<string>() };
  for (const name of readdirSync(folder).sort()) {
    if (name.startsWith('.')) continue;
    const [path, plainName] = [join(folder, name), name.replace(COMPRESSED, '')];
    const { isFolder, isStream } = statOf(path);
    if (isFolder) found.folders.push(name);
    else if (NOTES.test(plainName)) continue;
    else (ENDING.test(plainName) || (!isStream && startsAsCapture(path)) ? found.captures : found.others).push(path);
  }
  return found;
}

export function placeNamedBy(path: string): NamedPlace {
  const stem = stemOf(path).normalize();
  const name = /^(.+?)[._-](?:in|out)(?:[._ -].*|\d*)$/i.exec(stem)?.[1] ?? (stem.replace(SURE_ROTATION, '') || stem);
  const [, router, port] =
    /^(\d+(?:\.\d+){3})(?:\.(.+))?$/.exec(name) ?? JOINED.exec(name) ?? /^(.[^.]*)(?:\.(.+))?$/s.exec(name) ?? [];
  return { router: router ?? name, interface: port === 'any' || /^\d+$/.test(port) ? undefined : port };
}
