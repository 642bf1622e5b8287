const PIECE = 1 << 15;

/**
 * Applies a change of single code units to a long text. The engine keeps a record of every match until a
 * replacement is done, which for the whole text would take many times its size.
 */
export function inPieces(text: string, change: (piece: string) => string): string {
  const pieces: string[] = [];
  for (let at = 0; at < text.length; at += PIECE) pieces.push(change(text.slice(at, at + PIECE)));
  return pieces.join("");
}
