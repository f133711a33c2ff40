"""Small problems in rational arithmetic, where no scaling can mislead."""
