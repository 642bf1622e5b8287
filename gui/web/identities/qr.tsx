import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import encodeQR from "qr";

/** The quiet zone that the standard asks for, in modules. */
const BORDER = 4;

interface Props {
  readonly text: string;
  readonly label: string;
  readonly ecc?: "low" | "medium";
  /** In CSS pixels. The code then takes as much of it as gives each module a whole number of the screen's pixels. */
  readonly room?: number;
}

/** Always dark on white, as many scanners read nothing else. */
export function QrCode({ text, label, ecc = "medium", room }: Props): VNode {
  const { size, path } = useMemo(() => {
    const rows = encodeQR(text, "raw", { ecc, border: BORDER });
    const squares = rows.flatMap((row, y) => row.map((dark, x) => dark ? `M${x} ${y}h1v1h-1z` : ""));
    return { size: rows.length, path: squares.join("") };
  }, [text, ecc]);
  const side = room && Math.max(1, Math.floor(room * devicePixelRatio / size)) * size / devicePixelRatio;
  return (
    <svg
      class="qr"
      width={side}
      height={side}
      viewBox={`0 0 ${size} ${size}`}
      role="img"
      aria-label={label}
      shape-rendering="crispEdges"
    >
      <rect width={size} height={size} fill="#fff" />
      <path d={path} fill="#000" />
    </svg>
  );
}
