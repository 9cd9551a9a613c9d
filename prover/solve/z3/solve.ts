import { beforeDeadline, type Term, variablesOf } from '../../terms/index.js';
import { type Answer, NONE, UNKNOWN } from '../answer.js';
import type { IntegerProblem } from '../integers/problem.js';
import { modelOf } from '../integers/translate.js';
import { bitVectorScript, symbolOf } from './bit-vector-script.js';
import { atomSymbol, integerScript } from './integer-script.js';
import { askZ3, type Z3Limits, type Z3Reply } from './session.js';

function valuesIn(text: string): Map<string, bigint> {
  const pairs = text.matchAll(/\(([\w.]+)\s+(#[xb][\da-f]+|\d+)\)/g);
  return new Map(Array.from(pairs, ([, symbol, value]) => [symbol, BigInt(value.replace('#', '0'))]));
}

/** An error before the verdict means that Z3 skipped part of the script, so only a verdict on the first line counts. */
function answerFrom(reply: Z3Reply, read: (values: Map<string, bigint>) => Map<Term, bigint>): Answer {
  if (reply.kind === 'stopped') return UNKNOWN;
  if (reply.kind === 'failed') return { kind: 'unknown', why: reply.reason };
  const [verdict] = reply.text.split('\n', 1);
  if (verdict === 'unsat') return NONE;
  if (verdict === 'sat') return { kind: 'found', model: read(valuesIn(reply.text)) };
  return verdict === 'unknown' ? UNKNOWN : { kind: 'unknown', why: verdict };
}

export async function solveBitVectors(conditions: readonly Term[], limits: Z3Limits): Promise<Answer> {
  const variables = variablesOf(conditions);
  const question = beforeDeadline(conditions[0].terms, limits.deadline, () => bitVectorScript(conditions));
  const script = `${question}(get-value (${variables.map(symbolOf).join(' ')}))`;
  const reply = await askZ3(script, limits);
  return answerFrom(reply, (values) => new Map(variables.map((each) => [each, values.get(symbolOf(each)) ?? 0n])));
}

export async function solveIntegers(problem: IntegerProblem, limits: Z3Limits): Promise<Answer> {
  const inputs = problem.atoms.filter((atom) => atom.kind === 'input');
  const script = `${integerScript(problem)}(get-value (${inputs.map(atomSymbol).join(' ')}))`;
  const reply = await askZ3(script, limits);
  return answerFrom(reply, (values) =>
    modelOf(new Map(inputs.map((atom) => [atom, values.get(atomSymbol(atom)) ?? 0n]))),
  );
}
