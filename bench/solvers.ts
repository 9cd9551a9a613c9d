// The baseline for a proof: the faster of two general solvers, each given the query as `--emit-smt` writes it.
import { spawnSync } from 'node:child_process';
import { askZ3 } from '../prover/solve/z3/session.js';

const LEAST_CAP_MS = 5000;
const ROUNDS = 3;
/** A solver that takes longer than this is timed only once. */
const SLOW_MS = 500;

/** Whether the solver found the script unsatisfiable within `cap` milliseconds. It throws on any other answer. */
type Solver = (script: string, cap: number) => Promise<boolean>;

const SOLVERS: Readonly<Record<string, Solver>> = {
  async cvc5(script, cap): Promise<boolean> {
    const run = spawnSync('cvc5', ['--lang=smt2', '--solve-bv-as-int=sum'], {
      input: script,
      timeout: cap,
      killSignal: 'SIGKILL',
      encoding: 'utf8',
    });
    if ((run.error as NodeJS.ErrnoException)?.code === 'ENOENT') throw new Error('this benchmark needs cvc5');
    if (run.signal || run.stdout.trim() === 'unknown') return false;
    if (run.stdout.trim() !== 'unsat') throw new Error(`cvc5 answered ${run.stdout}${run.stderr}`);
    return true;
  },
  async Z3(script, cap): Promise<boolean> {
    const reply = await askZ3(script, { deadline: performance.now() + cap });
    if (reply.kind !== 'output' || /^unknown|memory/.test(reply.text)) return false;
    if (reply.text.trim() !== 'unsat') throw new Error(`Z3 answered ${reply.text}`);
    return true;
  },
};

/** cvc5 is timed as a whole process, and Z3 once it has loaded. They get 5 s, or twice `ours` if that is more. */
export async function fasterSolver(script: string, ours: number): Promise<{ name: string; value: number }> {
  const cap = Math.max(LEAST_CAP_MS, 2 * ours);
  let best = { name: 'Z3 and cvc5, both stopped', value: cap };
  for (const [name, solve] of Object.entries(SOLVERS)) {
    for (let round = 0; round < ROUNDS; round++) {
      await askZ3('(check-sat)', { deadline: performance.now() + 60_000 });
      const began = performance.now();
      const isSolved = await solve(script, Math.ceil(Math.min(cap, 2 * best.value)));
      const value = performance.now() - began;
      if (isSolved && value < best.value) best = { name, value };
      if (!isSolved || value > SLOW_MS) break;
    }
  }
  return best;
}
