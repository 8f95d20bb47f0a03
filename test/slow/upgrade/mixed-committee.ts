import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { type Cluster, launch, MAIN, range, until } from '../../support/cluster.js';
import type { Build } from '../builds.js';

/**
 * Four members that the release has made and started, and that move to the present code one by one. A quorum is
 * three, so while one is down every other one is needed. The clients stay those of the release throughout.
 */
export class MixedCommittee {
  readonly members = range(4);
  down: number | undefined;
  closed = false;

  private constructor(
    readonly cluster: Cluster,
    private readonly mode: string,
  ) {}

  static async start(release: Build, mode: 'hotstuff' | 'overlay', shape: string, init: unknown[] = []) {
    const cluster = await release.initCluster({ members: 4, mode, init });
    const committee = new MixedCommittee(cluster, mode);
    onTestFinished(() => {
      committee.closed = true;
      return cluster.stop();
    });
    appendFileSync(
      cluster.committeeFile,
      `\ntopology: { shape: ${shape}, fanout: 2, zones: { local: { members: 4 } } }\n`,
    );
    await Promise.all(committee.members.map((member) => cluster.start(member)));
    return committee;
  }

  get clients() {
    return this.members.map((member) => this.cluster.client(member));
  }

  get running() {
    return this.members.filter((member) => member !== this.down);
  }

  /** Read from the process's own command line. */
  codeOf(member: number) {
    const { spawnargs } = this.cluster.nodes.get(member)!.child;
    return spawnargs.includes(MAIN) ? 'new' : 'old';
  }

  /** Stops a member, waits for `whileDown`, and starts the present code in the same home. */
  async upgrade(member: number, whileDown: () => Promise<unknown>) {
    this.down = member;
    expect(await this.cluster.kill(member, 'SIGTERM')).toMatchObject({ status: 0 });
    await whileDown();
    const node = launch(['node', '--home', this.cluster.home(member), '--mode', this.mode]);
    this.cluster.nodes.set(member, node);
    await until(`member ${member} votes again`, async () => {
      if (node.child.exitCode !== null) throw new Error(`Member ${member} has ended: ${node.output.stderr}`);
      const status = await this.cluster
        .client(member)
        .status()
        .catch(() => undefined);
      return status?.state === 'voting';
    });
    this.down = undefined;
  }

  /** Writes the committee file of epoch 1, and returns its path. */
  writeNextEpoch() {
    const file = join(this.cluster.folder, 'next.yaml');
    writeFileSync(file, readFileSync(this.cluster.committeeFile, 'utf8').replace(/^epoch: 0/m, 'epoch: 1'));
    return file;
  }

  async evidence() {
    return (await Promise.all(this.clients.map((client) => client.evidence()))).flat();
  }
}
