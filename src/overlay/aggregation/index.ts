/**
 * Brings votes to the collector: summed by relays, by another relay if the parent fails, or on a second chance. Every
 * certificate that comes out holds a checked quorum, and no relay can keep a correct vote out of the closing one.
 */
export { Ballot, type BallotSequence } from './ballot.js';
export { type AggregationPorts, RoundHistory } from './ports.js';
