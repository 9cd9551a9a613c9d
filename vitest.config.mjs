import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { BUNDLED } from './test/support/bundled.mjs';

/** One of these that started last would leave the other cores idle. */
const LONGEST = /prover.(invariants|verdicts)|conformance.builtin|specs.library|install|docs/;

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(LONGEST.test(moduleId.slice(moduleId.lastIndexOf('/test/'))));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

/** These leave nothing behind in their process, so the next file can use it, with its code already optimised. */
const TIDY = /^test\/(core|dsl|float|process|prover|runner|sampling|search|secrets|solve|specs|terms|vector|x87)\//;
const UNTIDY = /stubEnv|spyOn|compile\/support/;

function kindOf(path) {
  const text = readFileSync(path, 'utf8');
  if (text.includes('vi.mock(')) return 'mocking';
  return TIDY.test(path) && !UNTIDY.test(text) ? 'sharing' : 'isolated';
}

const projects = ['mocking', 'isolated', 'sharing'].map((name) => ({
  plugins: name === 'mocking' ? [] : [BUNDLED.plugin],
  test: {
    name,
    include: globSync('test/**/*.test.ts').filter((path) => kindOf(path) === name),
    isolate: name !== 'sharing',
    server: BUNDLED.server,
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
}));

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.ts',
    // The default leaves one core idle, which on two cores doubles the time.
    maxWorkers: '100%',
    sequence: { sequencer: LongestFirst },
    projects,
  },
});
