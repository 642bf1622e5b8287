/** What the page and the extension are both built from. Its looks are in `styles/`. It never calls the backend. */
export { AssessmentBanner, canShowAnyway, SenderDoubt } from "./assessment.tsx";
export { Badge, Banner, type BannerProps, Busy, type Tone } from "./banner.tsx";
export { Button, FileButton, IconButton, LoneButton } from "./button.tsx";
export { CheckedBadge, CheckedNote } from "./checked.tsx";
export { saveFile, saveUrl } from "./download.ts";
export { Checkbox, Choice, Form, PasswordField, Select, TextArea, TextField } from "./fields.tsx";
export { FoundPeople, isFindable, lacksEnsNode } from "./found.tsx";
export { type Action, errorInfo, type Query, useAction, useAnswer } from "./hooks.ts";
export { Icon, type IconName } from "./icon.tsx";
export { Cards, EnclosedMessages, HeaderRows, Notes } from "./mail-parts.tsx";
export { AddressBadge, HybridBadge, type Person, PersonLine, StandingBadge } from "./person.tsx";
export { Chip, type ChipProps, isUnusable, RecipientPicker } from "./recipient-picker.tsx";
export { Avatar, Fingerprint, FingerprintLine, Lines, phrase, Strong, Text, Who } from "./text.tsx";
export { listed, sentence } from "./words.ts";
