// Frames, as [timeUs, bytes], written as tcpdump and Suricata write them.
import { formatTime } from '../../src/io/units.js';

export const hexOf = (bytes) => Buffer.from(bytes).toString('hex');

export const STAMPS = {
  default: (timeUs) => formatTime(timeUs).slice(11, -1),
  tt: (timeUs) => `${Math.floor(timeUs / 1e6)}.${formatTime(timeUs).slice(20, -1)}`,
  tttt: (timeUs) => formatTime(timeUs).slice(0, -1).replace('T', ' '),
};

export function tcpdumpRows(bytes, ascii = false) {
  return Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => {
    const part = Buffer.from(bytes.subarray(16 * row, 16 * row + 16));
    const groups = hexOf(part).replace(/.{4}(?=.)/g, '$& ');
    const column = ascii ? `${' '.repeat(41 - groups.length)}${part.toString('latin1').replace(/[^!-~]/g, '.')}` : '';
    return `\t0x${(16 * row).toString(16).padStart(4, '0')}:  ${groups}${column}\n`;
  }).join('');
}

export function tcpdumpText(frames, { stamp = STAMPS.tt, zoneUs = 0, ascii = false, summary = 'IP a > b: UDP' } = {}) {
  return frames.map(([timeUs, bytes]) => `${stamp(timeUs + zoneUs)} ${summary}\n${tcpdumpRows(bytes, ascii)}`).join('');
}

export function eveAlert([timeUs, bytes], fields = {}) {
  return {
    timestamp: formatTime(timeUs + 3600e6).replace('Z', '+0100'),
    event_type: 'alert',
    pkt_src: 'wire/pcap',
    alert: { signature: 'A "quoted" } brace, café' },
    packet: Buffer.from(bytes).toString('base64'),
    packet_info: { linktype: 1 },
    ...fields,
  };
}

export const EVE_FLOW = { timestamp: '2026-01-01T00:00:00.000000+0000', event_type: 'flow', flow: { age: 1 } };
export const eveText = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join('');
