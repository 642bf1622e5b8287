/// <reference lib="dom" />
import type { VNode } from "preact";

const ring = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";
const shield = "M12 3 5 6v5c0 4.5 2.8 8.2 7 10 4.2-1.8 7-5.5 7-10V6z";
const lockBody = "M6 11h12a1 1 0 0 1 1 1v7a1 1 0 0 1-1 1H6a1 1 0 0 1-1-1v-7a1 1 0 0 1 1-1z";
const frame = "M4 5h16a1 1 0 0 1 1 1v12a1 1 0 0 1-1 1H4a1 1 0 0 1-1-1V6a1 1 0 0 1 1-1z";

/** Strokes on a grid of 24. */
const PATHS = {
  alert: "M12 4 2.5 20h19zM12 10v4M12 17v.1",
  back: "m14 6-6 6 6 6",
  camera: "M3 8h4l2-3h6l2 3h4v11H3zM12 9.5a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7z",
  check: "m5 12.5 4.5 4.5L19 7.5",
  clock: `${ring}M12 7v5l3 2`,
  close: "M6 6l12 12M18 6 6 18",
  contacts:
    "M9 4.5a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7zM2.5 20c0-7 13-7 13 0M16 5c3.5 1 3.5 5 0 6M18 15c2.2.8 3.5 2.5 3.5 5",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  download: "M12 4v11m-5-5 5 5 5-5M5 20h14",
  eye: "M2.5 12c4.5-8.5 14.5-8.5 19 0-4.5 8.5-14.5 8.5-19 0zM12 9.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5z",
  file: "M14 3H7a1 1 0 0 0-1 1v16a1 1 0 0 0 1 1h11a1 1 0 0 0 1-1V8zm0 0v5h5",
  flag: "M5 21V4h13l-3 4.5 3 4.5H5",
  folder: "M3 6h6l2 2.5h10V19H3z",
  forward: "m15 6 5 5-5 5M20 11H11a7 7 0 0 0-7 7",
  info: `${ring}M12 11v5M12 8v.1`,
  key: "M8 11a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zm3.3 1.2L20 3.5m-3.5 3.5 3 3",
  link:
    "M10 14a4.2 4.2 0 0 0 6 0l3.5-3.5a4.2 4.2 0 0 0-6-6L12 6m2 4a4.2 4.2 0 0 0-6 0l-3.5 3.5a4.2 4.2 0 0 0 6 6L12 18",
  lock: `${lockBody}M8 11V8a4 4 0 0 1 8 0v3`,
  mail: `${frame}M3.5 7l8.5 6 8.5-6`,
  next: "m10 6 6 6-6 6",
  open: "M3 10l9-7 9 7v9a1 1 0 0 1-1 1H4a1 1 0 0 1-1-1zm0 0 9 6 9-6",
  paperclip: "m20 11-8 8a5 5 0 0 1-7-7l8-8a3.3 3.3 0 0 1 4.7 4.7l-8 8a1.7 1.7 0 0 1-2.4-2.4L14.5 7",
  plus: "M12 5v14M5 12h14",
  print: "M7 8V3h10v5M7 17H4V8h16v9h-3M7 13h10v8H7z",
  refresh: "M20 4v5h-5M4 20v-5h5M19.5 9A8 8 0 0 0 4.5 9M4.5 15a8 8 0 0 0 15 0",
  reply: "m9 6-5 5 5 5M4 11h9a7 7 0 0 1 7 7",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM20 20l-4.8-4.8",
  send: "M21 3 3 10l7 4 4 7zM10 14 21 3",
  settings: "M4 7h9m4 0h3M4 17h3m4 0h9M15 5a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM9 15a2 2 0 1 0 0 4 2 2 0 0 0 0-4z",
  share: "M12 15V3M8 7l4-4 4 4M8 11H5v10h14V11h-3",
  shield: `${shield}M9 12l2.2 2.2L15 10`,
  stop: `${ring}M9 9l6 6m0-6-6 6`,
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  unlock: `${lockBody}M8 11V8a4 4 0 0 1 7.7-1.5`,
  upload: "M12 16V5m-5 5 5-5 5 5M5 20h14",
  window: "M14 4h6v6M20 4l-9 9M18 14v6H4V6h6",
  write: "M4 20l1-4.5L16.5 4 20 7.5 8.5 19zM14 6.5l3.5 3.5",
} as const;

export type IconName = keyof typeof PATHS;

/** Decoration only: the words beside it carry the meaning. */
export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
