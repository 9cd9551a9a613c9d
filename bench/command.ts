// The command as a user runs it, each time in a new process.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../core/paths.js';
import { exampleFile } from './examples.js';
import { fastest, type Measurement } from './measure.js';
import { ASMSPEC, ENVIRONMENT, peakMemory } from './process.js';

const PARSE_YAML = `
const text = require('fs').readFileSync(process.argv[1], 'utf8');
const { parse } = require('yaml');
const began = performance.now();
parse(text);
console.log(performance.now() - began);`;

const ASK_Z3 = `
require('z3-solver').init().then(async ({ Z3 }) => {
  const query = '(declare-const x (_ BitVec 32)) (assert (distinct (bvnot x) (bvxor x #xffffffff))) (check-sat)';
  const answer = await Z3.eval_smtlib2_string(Z3.mk_context(Z3.mk_config()), query);
  process.exit(answer.trim() === 'unsat' ? 0 : 1);
});`;

/** Throws unless it exits with 0, so a run that fails is never timed as a fast one. */
function node(...args: string[]): string {
  return execFileSync(process.execPath, args, { cwd: packagePath(), env: ENVIRONMENT, encoding: 'utf8' });
}

function withEmptyCache(folder: string, ...args: string[]): void {
  execFileSync(process.execPath, args, { env: { ...ENVIRONMENT, ASMSPEC_CACHE: mkdtempSync(join(folder, 'cache-')) } });
}

async function measureIn(folder: string): Promise<Measurement[]> {
  const [one, large, many] = ['one.spec.yaml', 'large.spec.yaml', 'many'].map((name) => join(folder, name));
  writeFileSync(one, exampleFile(1, 0));
  writeFileSync(large, exampleFile(10_000, 0));
  mkdirSync(many);
  for (let seed = 1; seed <= 200; seed++) writeFileSync(join(many, `${seed}.spec.yaml`), exampleFile(500, seed));

  const timed = async (
    name: string,
    rounds: number,
    args: string[],
    baseline: Measurement['baseline'],
    atMost: number,
  ): Promise<Measurement> => ({
    name,
    unit: 'ms',
    ours: await fastest(rounds, () => node(ASMSPEC, ...args)),
    baseline,
    target: { atMost },
  });
  const bareNode = { name: 'node -e 0', value: await fastest(20, () => node('-e', '0')) };
  const parsing = {
    name: 'yaml parsing the 10,000',
    value: Math.min(...[1, 2, 3].map(() => Number(node('-e', PARSE_YAML, large)))),
  };
  const z3 = { name: 'Z3 loading and answering', value: await fastest(3, () => node('-e', ASK_Z3)) };
  return [
    await timed('one example, from a cold start', 20, ['test', one], bareNode, 3.5),
    {
      name: 'the same, the first time after installing',
      unit: 'ms',
      ours: await fastest(5, () => withEmptyCache(folder, ASMSPEC, 'test', one)),
      baseline: bareNode,
    },
    await timed('10,000 examples in one file', 3, ['test', large], parsing, 2.5),
    await timed('100,000 examples in 200 files', 1, ['test', many], parsing, 11),
    {
      name: 'peak memory for the 100,000, all processes',
      unit: 'MB',
      ours: await peakMemory('test', many),
      baseline: { name: '1 GB', value: 1000 },
      target: { atMost: 1 },
    },
    await timed(
      'an easy equiv',
      10,
      ['equiv', 'lea eax, [rdi+rdi+1]', 'imul eax, edi, 2; inc eax', '--ignore', 'flags'],
      z3,
      0.5,
    ),
  ];
}

export async function benchCommand(): Promise<Measurement[]> {
  const folder = mkdtempSync(join(tmpdir(), 'asmspec-bench-'));
  try {
    return await measureIn(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
