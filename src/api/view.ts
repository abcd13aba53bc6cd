// The trace page, served live under a list of a capture's packets.
import { basename } from 'node:path';
import { Archive } from '../archive/archive.js';
import { withOneUnpacked } from '../capture/containers/with-unpacked.js';
import { withRereadable } from '../capture/copies.js';
import { addFrame, noFrames } from '../capture/frame-set.js';
import { sourceName } from '../capture/source.js';
import { InputError } from '../io/errors.js';
import { servePrivately, type Served } from '../io/private-server.js';
import { settleChoices } from '../trace/choices.js';
import { listPackets, type PacketList } from '../trace/list-packets.js';
import { archiveSource, type TraceSource } from '../trace/source.js';
import { addressOf, askedIn, conditionsIn, type Asked, type Conditions } from '../view/live/address.js';
import { packetList, ROWS } from '../view/live/packet-list.js';
import { networkPage } from '../view/network-page.js';
import { traceFromArchive, withArchive, type Hooks, type TraceOptions } from './trace.js';

export interface ViewOptions extends Pick<Hooks, 'onRecording' | 'onRecorded'> {
  archive: string;
  capture: string;
  /** How to record and trace. */
  settings: TraceOptions;
  /** Those that the list starts with. */
  conditions: Conditions;
  port: number;
  onListening(address: string, warnings: string[]): void;
  /** Called once all is ready, for the signal that ends the serving. */
  stopSignal(): AbortSignal;
  /** Runs one trace, and shows how far it is. */
  withProgress<Result>(work: (show: NonNullable<TraceOptions['onProgress']>) => Promise<Result>): Promise<Result>;
}

interface Chosen {
  options: TraceOptions;
  warnings: string[];
}

class Viewer {
  /** A filter may take seconds, and a click on a packet must not run it again. */
  private chosen: [name: string, Chosen] | undefined;
  private listed: [name: string, PacketList] | undefined;

  constructor(
    private readonly view: ViewOptions,
    private readonly source: TraceSource,
    private readonly settings: TraceOptions & { archive: string },
    private readonly recordedFrom: string | undefined,
    private readonly warnings: string[],
  ) {}

  async pageFor(query: URLSearchParams, signal: AbortSignal): Promise<Served> {
    const name = basename(sourceName(this.view.capture));
    let asked: Asked = { conditions: conditionsIn((each) => query.get(each)) };
    let list: PacketList | undefined;
    try {
      const { conditions, trace, forward } = (asked = askedIn(query));
      list = await this.list(asked, signal);
      const lead = packetList(name, asked, list);
      if (trace === undefined)
        return {
          status: 200,
          html: await networkPage(this.source.topology, [...this.warnings, ...list.warnings], lead),
        };
      const chosen = trace === 'all' ? (await this.choose(conditions, signal)).options : { packets: trace };
      let html = '';
      await this.trace({ ...chosen, forward }, { live: { lead, onPage: (page) => (html = page) } }, signal);
      return { status: 200, html };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return {
        status: 400,
        html: await networkPage(this.source.topology, [], packetList(name, asked, list, error.message)),
      };
    }
  }

  async list({ conditions, skip = 0 }: Asked, signal?: AbortSignal): Promise<PacketList> {
    const name = addressOf({ conditions, skip });
    if (this.listed?.[0] === name) return this.listed[1];
    const { options, warnings } = await this.choose(conditions, signal);
    const list = await listPackets(this.source, options, skip, ROWS);
    this.listed = [name, { ...list, warnings: [...warnings, ...list.warnings] }];
    return this.listed[1];
  }

  /** The conditions, as plain selectors. */
  private async choose(conditions: Conditions, signal?: AbortSignal): Promise<Chosen> {
    const name = addressOf({ conditions });
    if (this.chosen?.[0] === name) return this.chosen[1];
    const { options, warnings } = await settleChoices({ ...this.settings, ...conditions }, () =>
      Promise.resolve(this.source),
    );
    const settled = { ...options, filter: undefined, since: undefined, until: undefined, origin: undefined };
    if (conditions.origin !== undefined) {
      const frames = noFrames();
      const hooks: Hooks = { onOutcome: ({ subject }) => addFrame(frames, subject.frame) };
      warnings.push(...(await this.trace({ ...settled, origin: conditions.origin }, hooks, signal)));
      Object.assign(settled, { matchedFrames: frames });
    }
    this.chosen = [name, { options: settled, warnings }];
    return this.chosen[1];
  }

  /** Gives its warnings. */
  private trace(options: TraceOptions, hooks: Hooks, signal?: AbortSignal): Promise<string[]> {
    return this.view.withProgress(async (show) => {
      const onProgress: TraceOptions['onProgress'] = (...progress) => {
        signal?.throwIfAborted();
        show(...progress);
      };
      const all = { ...this.settings, ...options, summary: true, onProgress };
      return (await traceFromArchive({}, all, this.settings.archive, hooks, this.recordedFrom)).warnings;
    });
  }
}

/** Serves until it is stopped. What is wrong with the files or the first conditions is thrown before it listens. */
export async function view(options: ViewOptions): Promise<void> {
  const { conditions, port } = options;
  const serve = async (capture: string): Promise<{ notes: string[]; warnings: string[] }> => {
    const given = { ...options.settings, archive: options.archive, capture };
    await withArchive(given, options, async (archive, recordedFrom, warnings) => {
      const source = await archiveSource(Archive.open(archive));
      const viewer = new Viewer(options, source, { ...given, archive }, recordedFrom, warnings);
      const list = await viewer.list({ conditions });
      await servePrivately({
        port,
        signal: options.stopSignal(),
        pageFor: (query, signal) => viewer.pageFor(query, signal),
        onListening: (address) =>
          options.onListening(address + addressOf({ conditions }).replace(/\?$/, ''), [...warnings, ...list.warnings]),
      });
    });
    return { notes: [], warnings: [] };
  };
  await withOneUnpacked(options.capture, (capture) => withRereadable(capture, serve));
}
