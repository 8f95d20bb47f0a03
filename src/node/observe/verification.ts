import { Histogram } from 'prom-client';
import type { Cryptography } from '../../crypto/index.js';

export interface Verification {
  /** To be used in place of the original. */
  readonly cryptography: Cryptography;
  readonly seconds: Histogram<'kind'>;
}

/** Times every check of a signature. The time includes the wait for a worker thread. */
export function timeVerification(inner: Cryptography): Verification {
  const seconds = new Histogram({
    name: 'tawa_verification_seconds',
    help: 'Time to check signatures, with the wait for a worker thread.',
    labelNames: ['kind'],
    buckets: [0.0001, 0.0005, 0.001, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064, 0.25, 1],
    registers: [],
  });

  function stopwatch(kind: 'certificate' | 'sum' | 'node'): <Result>(result: Result) => Result {
    const startMs = performance.now();
    return (result) => {
      seconds.observe({ kind }, (performance.now() - startMs) / 1000);
      return result;
    };
  }

  const cryptography: Cryptography = {
    nodeKey: inner.nodeKey,
    hash: inner.hash.bind(inner),
    signAsNode: inner.signAsNode.bind(inner),
    sign: inner.sign.bind(inner),
    encode: inner.encode.bind(inner),
    decode: inner.decode.bind(inner),
    verifyNode(...call) {
      const stop = stopwatch('node');
      return stop(inner.verifyNode(...call));
    },
    verify(...call) {
      const stop = stopwatch('certificate');
      return inner.verify(...call).then(stop);
    },
    sumAndVerify(...call) {
      const stop = stopwatch('sum');
      return inner.sumAndVerify(...call).then(stop);
    },
  };
  return { cryptography, seconds };
}
