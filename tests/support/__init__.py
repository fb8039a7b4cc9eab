"""What the tests share: pictures, generated videos, and a way to run the command."""
