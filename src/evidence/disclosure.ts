// What a bundle gives away to whoever is handed it. docs/evidence.md has the whole list.
import type { Archive } from '../archive/archive.js';
import { counted } from '../io/units.js';

/** Completes a sentence that starts with the file's name. */
export function disclosureOf(archives: readonly Archive[], packets: number, requests: number): string {
  const { digestBytes } = archives[0].manifest.settings;
  const hasAccounts = archives.some(({ head }) => head.profiles.length > 0 && head.replayed.length === 0);
  const hasAddresses = archives.some(({ head }) =>
    head.profiles.some(({ held }) => held?.some(({ tags }) => tags?.length)),
  );
  const parts = [
    'the topology with its addresses',
    "the digests' secret",
    `the headers and first payload bytes of ${counted(packets, 'packet')} (keys of ${digestBytes} bytes), also as before and after any NAT`,
    ...(requests > 0 ? [`the same of ${counted(requests, 'request')} that routers linked replies to`] : []),
    ...(hasAccounts ? ["senders' MAC addresses", "routers' forwarding habits and tallies of lost packets"] : []),
    ...(hasAddresses ? ["short hashes of senders' other IP addresses"] : []),
    'the times, sizes and some bits of nearby pages',
  ];
  return `discloses ${parts.join('; ')}. Start a new archive before you publish it`;
}
