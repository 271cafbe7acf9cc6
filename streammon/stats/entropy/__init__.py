"""The non-IID assessment of SP 800-90B: the ten estimators of §6.3 and the restart test of §3.1.4.

Where the standard leaves a choice, or NIST's own tool departs from it, these follow the tool.
"""
