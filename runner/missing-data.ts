// A listing of a whole program lacks the data of every function, but a test runs only some of them.
import type { Diagnostic } from '../core/diagnostic.js';
import type { Program } from '../core/program.js';
import type { Instruction } from '../emulator/instruction.js';

const isMissingData = ({ code }: Diagnostic): boolean => code === 'missing-data';

function isIndirect({ mnemonic, operands }: Instruction): boolean {
  return (mnemonic === 'jmp' || mnemonic === 'call') && operands[0]?.kind !== 'immediate';
}

/** Memory that the test gives is taken to be the data that a listing lacks. */
export async function withoutIdleMissingData(
  diagnostics: Diagnostic[],
  programs: readonly Program[],
  givesMemory: boolean,
): Promise<Diagnostic[]> {
  if (givesMemory || !diagnostics.some(isMissingData)) return diagnostics.filter((each) => !isMissingData(each));
  const { Reachable } = await import('../prover/sampling/coverage.js');
  const live = programs.flatMap((program) => {
    const { instructions } = new Reachable(program);
    const goesAnywhere = [...instructions.values()].some(isIndirect);
    return program.lines.filter(({ address }) => goesAnywhere || instructions.has(address));
  });
  return diagnostics.filter(
    (each) => !isMissingData(each) || live.some(({ at }) => at.file === each.at?.file && at.line === each.at.line),
  );
}
