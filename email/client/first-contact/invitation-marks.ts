/** Readers know an invitation by these, so mail that was sent needs them kept as they are. */
export const INVITATION = {
  subject: "Invitation to private mail",
  fileName: "ebp-invitation.public.json",
} as const;

/** A gateway's tag may stand before the subject. With "Fwd:" or "Re:", the sender is not the one who invites. */
export const hasInvitationSubject = (subject: string): boolean =>
  subject.includes(INVITATION.subject) && !/[:：]/.test(subject.split(INVITATION.subject)[0]);
