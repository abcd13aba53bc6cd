import { statSync } from 'node:fs';
import { join } from 'node:path';
import { Archive } from '../archive/archive.js';
import { HEAD_FILE } from '../archive/head.js';
import { networkId } from '../archive/manifest.js';
import { watchesOf } from '../archive/records.js';
import { createDigester, type Digester } from '../digest/digester.js';
import { fileError, InputError } from '../io/errors.js';
import { AskedQueries } from '../router/asked.js';
import { Router } from '../router/router.js';
import { nodeIndex } from '../topology/lookup.js';
import { NetworkMap } from '../topology/network-map.js';
import type { AgentConfig } from './config.js';

export interface Snapshot {
  archive: Archive;
  digester: Digester;
  router: Router;
  /** The router's number in the topology. */
  index: number;
  map: NetworkMap;
}

/** An agent's archive, opened again whenever its writer commits. */
export class FollowedArchive {
  private readonly asked = new AskedQueries();
  private stamp = '';
  private snapshot: Snapshot | undefined;

  constructor(
    private readonly folder: string,
    private readonly config: AgentConfig,
  ) {}

  async latest(): Promise<Snapshot> {
    const stamp = this.headStamp();
    // Damage is looked at anew each time, since the file may have been restored.
    if (this.snapshot && stamp === this.stamp && this.snapshot.archive.damage.size === 0) return this.snapshot;
    const archive = Archive.open(this.folder);
    const { topology, settings } = archive.manifest;
    const known = archive.head.manifest === this.snapshot?.archive.head.manifest ? this.snapshot : undefined;
    if (!known) this.checkFits(archive);
    const index = nodeIndex(topology, this.config.router, 'router');
    const digester = await createDigester(settings);
    const router = new Router(archive.recordsOf(index), topology.nodes[index].interfaces.length, digester, this.asked);
    this.stamp = stamp;
    return (this.snapshot = { archive, digester, router, index, map: known?.map ?? new NetworkMap(topology) });
  }

  private headStamp(): string {
    try {
      const stat = statSync(join(this.folder, HEAD_FILE), { bigint: true, throwIfNoEntry: false });
      return `${stat?.ino} ${stat?.ctimeNs} ${stat?.size}`;
    } catch (error) {
      throw fileError(error, 'read', this.folder);
    }
  }

  private checkFits({ manifest: { topology, settings }, head }: Archive): void {
    const { folder, config } = this;
    if (networkId(topology) !== config.network) {
      throw new InputError(
        `${folder} was made with another topology than the deployment; give record and deploy the same one`,
      );
    }
    if (settings.digestBytes !== config.digestBytes) {
      throw new InputError(
        `${folder} has keys of ${settings.digestBytes} bytes, and the deployment of ${config.digestBytes}; give record and deploy the same --digest-bytes`,
      );
    }
    if (head.watches.length > 0 && watchesOf(head.watches, nodeIndex(topology, config.router)).length === 0) {
      throw new InputError(
        `${folder} has no records of ${config.router}; give that router's archive, or this one's --config`,
      );
    }
  }
}
