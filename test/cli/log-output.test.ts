import { expect, onTestFinished, test, vi } from 'vitest';
import { LogOutput } from '../../src/cli/terminal/index.js';

function pipe() {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const state = { room: 0, text: '' };
  const output = new LogOutput((bytes) => {
    if (state.room === 0) throw new Error('EAGAIN');
    const taken = Math.min(state.room, bytes.length);
    state.room -= taken;
    state.text += Buffer.from(bytes.subarray(0, taken)).toString();
    return taken;
  });
  return { state, output };
}

test('a line is written at once, and what did not fit follows in order', () => {
  const { state, output } = pipe();
  state.room = 6;
  for (const line of ['one\n', 'two\n', 'three\n']) output.write(line);
  expect(state.text).toBe('one\ntw');
  state.room = Infinity;
  vi.runAllTimers();
  expect(state.text).toBe('one\ntwo\nthree\n');
  expect(output.droppedLines).toBe(0);
});

test('past a mebibyte whole lines are dropped and counted, and the reader is told once it is back', () => {
  const { state, output } = pipe();
  output.onResumed = (lines) => output.write(`missed ${lines}\n`);
  const line = `${'x'.repeat(1023)}\n`;
  for (const total of [76, 152]) {
    Object.assign(state, { room: 0, text: '' });
    for (let count = 0; count < 1100; count++) output.write(line);
    expect(output.droppedLines).toBe(total);
    state.room = Infinity;
    vi.runAllTimers();
    expect(state.text).toBe(`${line.repeat(1024)}missed 76\n`);
  }
});
