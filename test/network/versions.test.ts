import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkHostLibp2p, installedVersion, LIBP2P_RANGE } from '../../src/network/versions.js';

const registrar = { handle() {}, getMiddleware() {} };

function warningsOf(components: object): string[] {
  const warnings: string[] = [];
  checkHostLibp2p(components, { warn: (_fields, message) => void warnings.push(message) });
  return warnings;
}

describe("a host's libp2p", () => {
  test('has the range that the package states', () => {
    expect(JSON.parse(readFileSync('package.json', 'utf8')).peerDependencies.libp2p).toBe(LIBP2P_RANGE);
  });

  test.each([
    [{ name: 'js-libp2p', version: '2.10.0' }, 'runs on libp2p 2.10.0'],
    [{ name: 'my-client', version: '3.2.0' }, 'runs on an older one'],
  ])('is refused without the streams of version 3, as %j', (nodeInfo, words) => {
    expect(() => warningsOf({ registrar: { handle() {} }, nodeInfo })).toThrow(words);
  });

  test.each([
    ['js-libp2p', '3.1.0', 0],
    ['js-libp2p', '3.12.1', 0],
    ['my-client', '1.0.0', 0],
    ['js-libp2p', '3.0.7', 1],
    ['js-libp2p', '4.1.0', 1],
  ])('passes as %s %s, with %i warnings', (name, version, count) => {
    expect(warningsOf({ registrar, nodeInfo: { name, version } })).toHaveLength(count);
  });
});

test('a version is that of the copy which the package before it would load', () => {
  const root = mkdtempSync(join(tmpdir(), 'tawa-versions-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [path, version] of Object.entries({
    tcp: '1',
    noise: '2',
    utils: '3',
    'tcp/node_modules/utils': '4',
  })) {
    mkdirSync(join(root, 'node_modules', path), { recursive: true });
    writeFileSync(join(root, 'node_modules', path, 'package.json'), JSON.stringify({ version }));
  }
  const versionOf = (...path: string[]) => installedVersion(path, join(root, 'main.js'));
  expect([versionOf('tcp', 'utils'), versionOf('noise', 'utils'), versionOf('absent')]).toEqual([
    '4',
    '3',
    undefined,
  ]);
});

describe('the repairs', () => {
  async function tuningWith(utils: string | undefined) {
    vi.resetModules();
    vi.doMock('../../src/network/versions.js', () => ({
      installedVersion: (path: string[]) => (path.length > 1 ? utils : installedVersion(path)),
    }));
    onTestFinished(() => vi.doUnmock('../../src/network/versions.js'));
    const tuning = await import('../../src/network/tuning.js');
    const warnings: string[] = [];
    tuning.reportSkippedRepairsTo({ warn: (_fields, message) => void warnings.push(message) });
    const connect = (stream: object, muxer: object): void => {
      tuning.joinWrites(stream as never);
      tuning.takeTurns(stream as never);
      tuning.repairLayers({ createStreamMuxer: () => muxer } as never).createStreamMuxer(stream as never);
    };
    return { tuning, warnings, connect };
  }
  const original = (): void => {};
  const layers = () => ({
    send: original,
    onData: original,
    decrypt: original,
    handshake: { decrypt: original },
    decoder: { lengthDecoder: original },
    addEventListener: vi.fn(),
  });
  const muxer = { decoder: { buffer: { byteLength: 0 } } };

  test('all apply to the locked versions', async () => {
    const { warnings, connect } = await tuningWith(installedVersion(['@libp2p/tcp', '@libp2p/utils']));
    const stream = layers();
    connect(stream, muxer);
    expect([stream.send, stream.onData, stream.decrypt, stream.decoder.lengthDecoder]).not.toContain(
      original,
    );
    expect(warnings).toEqual([]);
  });

  test.each(['7.5.0', '8.0.0', undefined])(
    'keep only the bounds with utils %s, and say so once',
    async (utils) => {
      const { warnings, connect } = await tuningWith(utils);
      const stream = layers();
      connect(stream, muxer);
      connect(layers(), muxer);
      expect([stream.send, stream.decrypt, stream.decoder.lengthDecoder]).toEqual([
        original,
        original,
        original,
      ]);
      expect(stream.onData).not.toBe(original);
      expect(stream.addEventListener).toHaveBeenCalledOnce();
      expect(warnings).toEqual([
        expect.stringContaining(`@libp2p/utils ${utils ?? 'of an unknown version'} is`),
      ]);
    },
  );

  test('leave alone insides that have changed under a tested version', async () => {
    const { tuning, warnings, connect } = await tuningWith('7.4.99');
    const stream = { send: original, sendWindowUpdate: original, recvWindowCapacity: 1 };
    connect(stream, {});
    tuning.widenWindow(stream as never, 1 << 20);
    expect(stream).toEqual({
      send: expect.any(Function),
      sendWindowUpdate: original,
      recvWindowCapacity: 1,
      maxWriteBufferLength: 2 << 20,
    });
    expect(warnings).toHaveLength(4);
  });
});
