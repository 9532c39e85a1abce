"""The linear step of Gauss-Newton, in interchangeable forms."""
