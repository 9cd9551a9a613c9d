import { describe, expect, test } from 'vitest';
import { runTest } from '../../runner/run-test.js';
import { needsTools } from '../support/needs.js';
import { fixture } from './support.js';

const OPTIONS = { timeout: 150 };

function checkVerdicts(name) {
  test.each(fixture(name).map((each) => [each.name, each]))('%s', async (_, each) => {
    const { verdict, status, message } = await runTest(each, OPTIONS);
    const [wanted] = each.tags;
    if (wanted === 'unproved') expect(['bounded', 'refuted'], message).toContain(verdict);
    else expect(verdict ?? status, message).toBe(wanted);
    expect(message ?? '').not.toMatch(/bug in asmspec/);
  });
}

describe.each(['memory', 'regions', 'contracts', 'control', 'loops', 'induction'])('%s', checkVerdicts);
describe.runIf(needsTools('gcc', 'clang'))('compiled', () => checkVerdicts('compiled'));

describe('a side is equal to itself', () => {
  const candidates = ['memory', 'control', 'loops', 'induction']
    .flatMap(fixture)
    .filter(({ tags }) => ['proved', 'refuted', 'unproved'].includes(tags[0]) && !tags.includes('unlike-itself'))
    .filter((_, index) => process.env.ASMSPEC_EFFORT || index % 4 === 1);

  test.each(candidates.map((each) => [each.name, each]))('%s', async (_, each) => {
    const [check] = each.checks;
    for (const side of check.sides ?? [check.code]) {
      const twice = { ...check, kind: 'equivalent', sides: [side, side], unroll: 12, ignore: [] };
      const { verdict, message } = await runTest({ ...each, steps: 500, checks: [twice] }, OPTIONS);
      expect(
        each.at.file.match(/loops|induction/) || /recursion/.test(each.name) ? ['proved', 'bounded'] : ['proved'],
        message,
      ).toContain(verdict);
    }
  });
});
