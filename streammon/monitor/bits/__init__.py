"""The stage that turns raw bits into trials, and tests the bits themselves."""
