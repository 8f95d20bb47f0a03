/** Virtual time: events occur by their time, and then in the order of scheduling. It needs nothing. */
export * from './fifo.js';
export * from './time.js';
