import { withUnpacked } from '../capture/containers/with-unpacked.js';
import { discoverNetwork } from '../discover/discover.js';
import type { CaptureBinding } from '../discover/files.js';
import { checkApart, checkOutput, writeOutput } from '../io/output-file.js';
import { formatTopology } from '../topology/format.js';
import type { Topology } from '../topology/model.js';

export interface DiscoverOptions {
  /** As for `record`. */
  captures: readonly CaptureBinding[];
  /** A file for the topology, as YAML. */
  out?: string;
  /** A file for a page that draws it. */
  html?: string;
  /** Replace those files if they exist. */
  force?: boolean;
  signal?: AbortSignal;
  onProgress?: (fraction: number | undefined, frames: number) => void;
}

export interface DiscoverResult {
  topology: Topology;
  frames: number;
  /** A few lines on what each file was taken for. */
  understood: string[];
  /** What was left out, and what is not certain. */
  warnings: string[];
}

/** Works out the network that captures were taken in. */
export async function discover(options: DiscoverOptions): Promise<DiscoverResult> {
  const { captures, out, html, force } = options;
  for (const path of [out, html]) if (path !== undefined) checkOutput(path, { force });
  const { map, bindings, frames, understood, warnings } = await withUnpacked(
    captures,
    (given) => discoverNetwork(given, options),
    options.signal,
  );
  const { topology } = map;
  checkApart(
    [
      ['--out', out],
      ['--html', html],
    ],
    bindings.map(({ path }) => ['a capture', path]),
  );
  const page = html && (await (await import('../view/network-page.js')).networkPage(topology, warnings));
  if (out !== undefined)
    writeOutput(out, await formatTopology(topology, { remarks: warnings, isBrief: true }), { force });
  if (page !== undefined && html !== undefined) writeOutput(html, page, { force });
  return { topology, frames, understood, warnings };
}
