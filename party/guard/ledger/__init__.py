"""A site's durable memory: charges, answers, approvals and the audit log."""
