// What was chosen for a side when nothing said, in the words that a spec would use to say it.
import type { Side } from '../../dsl/model.js';
import type { Subject } from '../side/subject.js';

function guessesOf({ program, convention }: Subject, { code }: Side): string[] {
  const { guessedEntry = program.entryCandidates?.[0], guessedMode, mode, builtForWindows, omitsData } = program;
  // A disassembly may be from any system, and nothing in it need show which.
  const isAbiGuessed = convention && !code.abi && (builtForWindows || omitsData);
  return [
    ...(guessedEntry === undefined ? [] : [`entry ${guessedEntry}`]),
    ...(guessedMode ? [`mode ${mode}`] : []),
    ...(isAbiGuessed ? [`abi ${convention.abi}`] : []),
  ];
}

/** Each names its side, unless it is true of them all. */
export function guessesAbout(subjects: readonly Subject[], sides: readonly Side[]): string[] {
  const lists = subjects.map((subject, index) => guessesOf(subject, sides[index]));
  const named = lists.flatMap((guesses, index) =>
    guesses.map((guess) =>
      lists.every((list) => list.includes(guess)) ? guess : `${guess} for ${subjects[index].name}`,
    ),
  );
  return [...new Set(named)];
}
