// Files of emulators that leave interfaces' names or the wiring to be worked out when the lab starts.

const SIGNS: [what: string, signs: RegExp[]][] = [
  ['a GNS3 project', [/"project_id"\s*:/, /"topology"\s*:/]],
  ['a Mininet script', [/^[ \t]*(from|import) (ip)?mininet\b/m]],
  ['a MiniEdit network', [/"application"\s*:/, /"switches"\s*:/]],
  ['a netlab topology', [/^nodes:/m, /^(provider|module|addressing|plugin|defaults(\.[\w.]+)?):|[ {]device: /m]],
  ['a containerlab template', [/^topology:/m, /\{\{-? ?(range|if)\b/]],
];

/** For text that could not be read as a topology. */
export function otherToolAdvice(text: string): string | undefined {
  const what = SIGNS.find(([, signs]) => signs.every((sign) => sign.test(text)))?.[0];
  return (
    what &&
    `this is ${what}, which is not read; capture on the lab's routers, and have the network worked out from that: ` +
      'bloomtrace discover CAPTURES --out network.yaml'
  );
}
