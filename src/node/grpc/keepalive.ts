/**
 * For TCP, where a NAT can forget a connection without a word. Either side pings, which also keeps the NAT's
 * entry alive, and gives up on the other within 30 s. A Unix socket needs none of this, and its other end may
 * sit in a debugger for as long as it likes.
 */
export const KEEPALIVE = {
  'grpc.keepalive_time_ms': 10_000,
  // A ping waits behind the payloads that were written before it.
  'grpc.keepalive_timeout_ms': 20_000,
  'grpc.keepalive_permit_without_calls': 1,
} as const;
