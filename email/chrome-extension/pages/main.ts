/** The one script of every page. The page's own HTML, which no site can change, says which part runs. */
const PAGES: Record<string, () => Promise<unknown>> = {
  editor: () => import("./editor.tsx"),
  write: () => import("./write.tsx"),
  reader: () => import("./reader.tsx"),
  open: () => import("./open.tsx"),
  guard: () => import("./guard.tsx"),
  unlock: () => import("./unlock.tsx"),
  popup: () => import("./popup.tsx"),
  options: () => import("./options.tsx"),
};

PAGES[document.body.className]();
